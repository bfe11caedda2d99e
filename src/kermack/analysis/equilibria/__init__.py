"""Where a model comes to rest, and whether it stays there."""
