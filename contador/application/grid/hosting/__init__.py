"""Feeders, studies of how many vehicles they can charge, and plans for a night."""
