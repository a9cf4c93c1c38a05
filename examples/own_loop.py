"""Put the controller in a loop of your own, and change its target halfway."""

import numpy as np

from swarm_density_control import Controller, Role, SwarmState, load_scenario

DT = 0.05
changes = {"swarm.count": 300, "robot.radius": 0, "robot.model": "holonomic", "control.gain": 4}
controller = Controller(load_scenario("demo", {**changes, "robot.max_speed": 1.0}))
position = np.random.default_rng(0).uniform(-1, 1, (300, 2))

for x in (-0.8, 0.8):
    controller.update({"target.centers": [x, 0], "target.floor": 0})
    for _ in range(300):
        commands = controller.step(SwarmState(position), DT)
        position = position + DT * commands.velocity  # Your robots, or your simulator, go here.
    leaders = np.count_nonzero(commands.role == Role.LEADER)
    print(f"Sent to x = {x}, the swarm is at x = {position[:, 0].mean():.1f}. {leaders} lead.")
