"""The shape to take: its kinds, its files, and how far a swarm is from it."""
