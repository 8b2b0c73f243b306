"""What is read from and written to disk: the data file, tables and settings."""
