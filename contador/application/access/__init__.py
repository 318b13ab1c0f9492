"""Users, tokens and webhooks."""
