"""What `check` says about a scenario."""
