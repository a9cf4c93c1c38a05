"""A scenario as a Gazebo world, with the bridge and the scenario that fit it."""
