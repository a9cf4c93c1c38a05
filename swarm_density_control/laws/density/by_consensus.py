"""The paper's law, on the densities that each robot has averaged with its neighbours.

No robot knows where another is. All the robots' grids go through the equations as one stack.
"""

from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.interaction import believed_interaction
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.resolution import cells_of_size
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.radio.consensus import Consensus
from swarm_density_control.fleet.radio.network import lag_of
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.fleet.wander import Wander
from swarm_density_control.laws.density.equations import ControlFields, ControlLaw
from swarm_density_control.laws.density.leading import carried_by_leaders, leaders_beside
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.target import Target

# Of the grid in a message, by dimension. Cells are cheap only on a line.
_CELLS_PER_BANDWIDTH = (3, 1, 1)
# In all the messages that are under way at once.
_MOST_CELLS = 4_000_000
# Each robot adds this many random signs. The mean of N signs has a variance of 1/N, which tells N.
_SIGNS = 64


class ConsensusLaw(Law):
    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        control, arena = scenario.control, Arena.of(scenario)
        assert control.bandwidth is not None
        self._bandwidth, self._blurs_target = control.bandwidth, control.match_target
        spacing = control.bandwidth / _CELLS_PER_BANDWIDTH[arena.dimension - 1]
        self._grid = grid = Grid(arena, cells_of_size(arena, spacing))
        self._cells = int(np.prod(grid.shape))
        if self._cells * scenario.robot_count * (1 + lag_of(scenario)) > _MOST_CELLS:
            raise InputError(
                f"radio.protocol: consensus would send a grid of {self._cells:,} cells, and all "
                f"messages under way can hold {_MOST_CELLS:,}. Use a wider control.bandwidth, "
                "fewer robots or a shorter radio.delay."
            )
        self._estimate = DensityEstimator(grid, control.bandwidth)
        self.shape = self._goal(0.0).density
        interaction = believed_interaction(grid, scenario)
        self._equations = ControlLaw(
            grid, self.shape, control, scenario.swarm.diffusion, interaction
        )

    def ingredients(self, scenario: Scenario) -> tuple[object, ...]:
        return (scenario.control,)

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        count = scenario.robot_count
        self._signs: Floats = (
            earlier._signs if earlier else self.random.choice([-1.0, 1.0], (count, _SIGNS))
        )
        is_same_grid = earlier and earlier._grid.shape == self._grid.shape
        self._consensus: Consensus = (
            earlier._consensus
            if is_same_grid
            else Consensus(scenario, len(Role) * self._cells + _SIGNS)
        )
        self._wander: Wander = (earlier and earlier._wander) or Wander(
            scenario.swarm, count, scenario.dimension, self.random
        )

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        self.bytes_sent = 0
        if self.target.moves:
            self._equations.aim(self._goal(time))
        return super().observe(state, role, time, dt)

    def steer(self, situation: Situation) -> Steering:
        scenario, grid, equations = situation.scenario, self._grid, self._equations
        position = grid.arena.confine(to_arena(scenario, situation.position))
        densities, count = self._agree(situation, position)
        fields = equations.fields(densities)
        chance = self._chances(situation, position, densities, fields)
        # A draw for every row, so that no robot's luck depends on who else takes part.
        switches = self.random.random(scenario.robot_count)[situation.robots] < chance
        role = situation.role ^ switches.astype(situation.role.dtype)

        own = self._estimate.peak / count
        each_own = own.reshape(-1, *(1,) * len(grid.shape))
        carriers = leaders_beside(equations.target, densities, each_own)
        *flow, carriers = self._at_own_place([*grid.at_centres(fields.flux), carriers], position)
        velocity = carried_by_leaders(equations, np.array(flow), carriers, own)
        if equations.target_is_moving:
            share = np.maximum(grid.integrate(densities[Role.LEADER]), 1 / count)
            everyone = np.arange(len(position))
            velocity += equations.feed_forward(Stencil(grid, position), everyone) / share
        velocity *= role == Role.LEADER.value
        if scenario.swarm.follower_motion == "commanded":
            velocity += self._wander.advance(situation.dt)[situation.robots].T
            if fields.drift is not None:
                velocity += self._at_own_place(grid.at_centres(fields.drift), position)
        return Steering(world_velocity(scenario, situation.position, velocity.T), role, chance)

    def _agree(self, situation: Situation, position: Floats) -> tuple[Floats, Floats]:
        """Each robot's densities, indexed [role, robot, cell], and the number of robots for it."""
        robots, rows = situation.robots, len(self._signs)
        layer = len(Role) * robots + situation.role
        counts = Stencil(self._grid, position).deposit(layer, len(Role) * rows)
        values = np.hstack([counts.reshape(rows, -1), self._signs]).astype(np.float32)
        on_air = np.full((rows, situation.position.shape[1]), np.nan)
        on_air[robots] = situation.position
        means = self._consensus.means(on_air, values)[robots]
        self.bytes_sent = self._consensus.sent
        counts = means[:, :-_SIGNS].reshape(len(robots), len(Role), *self._grid.shape)
        variance = np.mean(means[:, -_SIGNS:].astype(float) ** 2, axis=1)
        return self._estimate(counts.swapaxes(0, 1), 1), 1 / np.clip(variance, 1e-6, 1)

    def _chances(
        self, situation: Situation, position: Floats, densities: Floats, fields: ControlFields
    ) -> Floats:
        rates = self._at_own_place(self._equations.switching_rates(densities, fields), position)
        rate = np.choose(situation.role, [*rates, 0])
        return -np.expm1(-situation.dt * rate)

    def _at_own_place(self, stacks: Floats | list[Floats], position: Floats) -> Floats:
        """For stacks with a field for each robot: the value of its own field where it stands."""
        grid = self._grid
        place = (position - grid.arena.lower) / grid.spacing - 0.5
        where = np.vstack([np.arange(len(position)), place.T])
        mode = "grid-wrap" if grid.arena.periodic else "nearest"
        return np.array([map_coordinates(stack, where, order=1, mode=mode) for stack in stacks])

    def _goal(self, time: float) -> Frame:
        frame = self.target.frame(self._grid, time)
        return frame.blurred(self._grid, self._bandwidth) if self._blurs_target else frame
