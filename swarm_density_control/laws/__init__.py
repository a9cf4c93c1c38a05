"""From positions and a target to wanted velocities and roles."""
