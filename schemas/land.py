"""Where a field is: the columns and tables that maps and legal descriptions give."""
