"""Real bodies: pose tracking, kinematics, limits and the collision filter."""
