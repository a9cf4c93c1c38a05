"""The control law, role switching and the design checks."""
