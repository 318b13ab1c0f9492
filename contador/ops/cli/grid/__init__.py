"""Transformers, their losses, and the vehicles that a feeder can charge."""
