"""Stand-ins for a real swarm: simulated robots and the continuum model."""
