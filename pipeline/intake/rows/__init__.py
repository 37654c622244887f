"""Types the rows of a table from all its sources, and makes sure that each record counts once."""
