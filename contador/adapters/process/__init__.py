"""Threads and processes of this machine. `redis` has the same for several machines."""
