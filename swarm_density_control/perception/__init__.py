"""From poses, charge and obstacles to a state that can be trusted."""
