"""Works out which farms a fleet has, and whose each file is."""
