"""Every column, described once. Validation, templates and the data dictionary all come from here."""
