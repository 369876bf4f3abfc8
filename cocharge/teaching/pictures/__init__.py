"""Pictures of the mathematics. Each file works out one, and draws it."""
