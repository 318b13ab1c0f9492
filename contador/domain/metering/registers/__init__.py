"""Registers: the counters on a meter's face, and the use that their readings show."""
