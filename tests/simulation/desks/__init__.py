"""The parts of the office, each with the steps of one kind of work."""
