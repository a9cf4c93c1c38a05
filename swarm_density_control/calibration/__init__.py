"""Measuring real robots by driving them. Points in the plane are complex numbers here."""
