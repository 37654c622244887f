"""The command line. It stays thin, and imports polars and DuckDB only when a command runs."""
