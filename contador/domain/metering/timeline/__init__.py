"""A supply point's energy through time, as one function of the facts that stand in the log."""
