"""Checks on readings, the review of what fails them, and estimates for what is missing."""
