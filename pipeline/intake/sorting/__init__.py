"""Goes through a whole fleet: which files it has, whose they are, and what may not be left unread."""
