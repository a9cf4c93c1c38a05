"""Whether each robot moves as it is told."""
