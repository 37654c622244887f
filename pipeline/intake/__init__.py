"""From users' files to typed, normalized tables. Only this package knows that files are messy."""
