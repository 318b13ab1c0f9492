"""Balances, suspects and classes, worked out from the log at the position that is asked for."""
