"""Checks the other projections against the log."""
