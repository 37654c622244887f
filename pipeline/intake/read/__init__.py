"""Applies layouts to sheets of any size, and reports the rows that it took. Nothing here guesses at a layout."""
