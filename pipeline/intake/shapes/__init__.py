"""From one sheet to the groups of its columns that each give rows of one of our tables."""
