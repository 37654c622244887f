"""What `check` finds in a fleet, and the workbook that lists it."""
