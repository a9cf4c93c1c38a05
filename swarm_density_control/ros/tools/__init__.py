"""Programs that start, watch or examine the nodes."""
