"""Tired robots leave the shape, charge and come back. docs/docks.md describes it."""
