"""Reads one column of cells as its kind of value."""
