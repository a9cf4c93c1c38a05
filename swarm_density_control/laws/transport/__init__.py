"""The transport law, for a swarm that is too small to be a density."""
