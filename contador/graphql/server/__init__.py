"""HTTP and WebSocket: signing in, limits, probes and the console's files."""
