"""Periods, bills, corrections and advice."""
