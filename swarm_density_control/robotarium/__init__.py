"""Runs a scenario on the Robotarium, Georgia Tech's remote testbed."""
