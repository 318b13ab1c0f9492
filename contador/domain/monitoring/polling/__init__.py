"""What a collector reads from meters, and how it becomes billable intervals."""
