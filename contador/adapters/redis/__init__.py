"""What several processes share through Redis. Losing it may slow them, and loses nothing."""
