"""Checking the books, proving them to others, and retracting imports."""
