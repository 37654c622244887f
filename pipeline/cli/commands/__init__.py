"""A module for each command, whose function `command` typer reads."""
