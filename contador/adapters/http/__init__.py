"""Other systems, over HTTP."""
