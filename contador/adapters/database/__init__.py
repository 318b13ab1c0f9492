"""SQLite and PostgreSQL, and the tables that are kept outside the log."""
