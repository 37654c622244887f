"""CAR's verification sample (§8.2), and the adjustment that follows from its results (§8.8.1.1)."""
