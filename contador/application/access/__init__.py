"""Users, tokens, webhooks, and the feed of events."""
