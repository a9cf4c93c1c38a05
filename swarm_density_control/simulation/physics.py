"""The MuJoCo plant: two-wheeled robots with motors, friction and solid walls."""

import mujoco
import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.contacts import ContactCounter
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.physics_model import chassis_of, model_text, steps_per_period


class EngineContacts:
    """Counts the times that the engine finds a hull starting to touch another, or a wall."""

    def __init__(self) -> None:
        self._touching: set[tuple[int, ...]] = set()
        self.count = 0
        self.begun: list[tuple[int, int]] = []

    def update(self, bodies: Integers) -> None:
        """Give every pair that touched during one period, so that a rattle counts once."""
        touching = set(map(tuple, np.sort(bodies).tolist()))
        # Body 0 is the world, and each robot's hull comes before its two wheels.
        pairs = ((np.array(sorted(touching - self._touching), int) - 1) // 3).tolist()
        self.begun = [(second, first) if first < 0 else (first, second) for first, second in pairs]
        self.count += len(self.begun)
        self._touching = touching


class PhysicsPlant(Plant):
    """Commands set the wheels' motors, and the engine works out the rest."""

    contacts: EngineContacts

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        overlaps = ContactCounter(world_of(scenario), Fleet(scenario).radius)
        overlaps.update(self.position)
        if overlaps.count:
            raise InputError(
                "simulator.engine is mujoco, whose bodies are solid, but robots start in each "
                "other or not inside the walls. Change simulator.start_positions or "
                "topics.start_poses."
            )
        self._center = world_of(scenario).center
        _, self._track_width, self._wheel_radius = np.transpose(chassis_of(scenario))
        self.contacts = EngineContacts()
        self._model, self._data = load_model(scenario, FloorPlan.of(scenario))

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        before = self._data
        self._model, self._data = load_model(self._scenario, plan)
        self._data.qpos[:], self._data.qvel[:] = before.qpos, before.qvel

    def _move(self, velocity: Floats, turn_rate: Floats, role: Integers, stopped: Flags) -> None:
        model, data = self._model, self._data
        joints = data.qpos.reshape(len(role), -1)
        position, heading = self._poses(joints)
        # At the start, and after a robot was carried elsewhere.
        carried = (position != self.position).any(axis=1) | (heading != self.heading)
        if carried.any():
            placed = pose_joints(self.position - self._center, self.heading, self._scenario)
            joints[carried] = placed[carried]
        rims = velocity[:, :1] + np.outer(turn_rate * self._track_width, (-0.5, 0.5))
        data.ctrl[:] = (rims / self._wheel_radius[:, None]).ravel()
        # A current is a floor that moves like a belt.
        belt = self._current() * ~stopped[:, None] if self._scenario.plant.drift else 0
        touches = []
        for _ in range(steps_per_period(self._scenario)):
            joints[:, :2] += belt * model.opt.timestep
            mujoco.mj_step(model, data)
            geoms = data.contact.geom
            touches.append(geoms[geoms.all(axis=1)])
        self.contacts.update(model.geom_bodyid[np.concatenate(touches)])
        self.position, self.heading = self._poses(joints)

    def _poses(self, joints: Floats) -> tuple[Floats, Floats]:
        w, x, y, z = joints[:, 3:7].T
        heading = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return joints[:, :2] + self._center, heading


def load_model(scenario: Scenario, plan: FloorPlan | None) -> tuple[mujoco.MjModel, mujoco.MjData]:
    model = mujoco.MjModel.from_xml_string(model_text(scenario, plan))
    return model, mujoco.MjData(model)


def pose_joints(position: Floats, heading: Floats, scenario: Scenario) -> Floats:
    """Each robot's row of `qpos` when it stands level: its place, its quaternion, its wheels."""
    joints = np.zeros((len(position), 9))
    # The engine needs every robot somewhere, so those off the floor wait in a row far from it.
    parked = np.outer(2 + np.arange(len(position)), 10 * world_of(scenario).size)
    position = np.where(np.isnan(position), parked, position)
    joints[:, :2], joints[:, 2] = position, [each.wheel_radius for each in chassis_of(scenario)]
    joints[:, 3], joints[:, 6] = np.cos(heading / 2), np.sin(heading / 2)
    return joints
