"""The four nodes, and the life of their processes."""
