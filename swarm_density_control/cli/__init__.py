"""The `swarm-density` command."""
