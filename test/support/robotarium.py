"""A stand-in for the Robotarium's class. It needs nothing of ours."""

import numpy as np
from matplotlib.figure import Figure


class Robotarium:
    """It keeps the rules of the simulator 2.1.0, and fails where that would warn or reject."""

    tick = 0.033

    def __init__(self, number_of_robots, initial_conditions, show_figure, sim_in_real_time):
        assert show_figure
        assert initial_conditions.shape == (3, number_of_robots)
        # The drive to the start ends within 0.05 m and 0.2 rad.
        error = np.random.default_rng(0).uniform(-1, 1, initial_conditions.shape)
        self.poses = initial_conditions + error * [[0.035], [0.035], [0.2]]
        self.velocities = np.zeros((2, number_of_robots))
        self._leds = np.zeros((3, number_of_robots))
        self._axes_handle = Figure().add_subplot(xlim=(-1.6, 1.6), ylim=(-1, 1))
        self._has_read = False

    def get_poses(self):
        assert not self._has_read
        self._has_read = True
        return self.poses.copy()

    def set_velocities(self, ids, velocities):
        self.velocities[:, ids] = velocities

    def step(self):
        assert self._has_read
        self._has_read = False
        (speed, turn_rate), yaw = self.velocities, self.poses[2]
        assert (abs(speed) + 0.055 * abs(turn_rate) <= 0.2).all()
        assert (abs(self.poses[:2].T) <= (1.6, 1)).all()
        front = self.poses[0] + 1j * self.poses[1] + 0.025 * np.exp(1j * yaw)
        assert (abs(front - front[:, None]) + np.eye(len(front)) > 0.135).all()
        self.poses += self.tick * np.array([speed * np.cos(yaw), speed * np.sin(yaw), turn_rate])

    def debug(self):
        print("No errors or warnings")
