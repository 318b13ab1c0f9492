"""Verifying and replaying the log, proving it to others, and retracting imports."""
