"""A simulated radio between the robots, and what they learn over it."""
