"""The robots: who they are, their state, and how they can move."""
