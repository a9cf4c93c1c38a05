"""What the robots are doing. Each behaviour claims some of them."""
