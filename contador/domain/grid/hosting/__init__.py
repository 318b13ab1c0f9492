"""How many vehicles a feeder can charge. docs/hosting.md describes the method."""
