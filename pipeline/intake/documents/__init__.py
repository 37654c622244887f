"""Finds the files that are documents: those that a register lists, and those whose paths say what they are."""
