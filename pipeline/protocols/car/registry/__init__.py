"""The tables that the Reserve asks of a project."""
