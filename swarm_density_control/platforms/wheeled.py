"""What the vehicles share that roll along their heading."""

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import Platform
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.robot import RobotSettings


class Wheeled(Platform):
    """It takes a forward speed and a turn rate."""

    moves_sideways = False

    def check(self, kind: Scenario) -> None:
        if kind.pose_dimension != 2:
            raise InputError(
                f"robot.model is {self.name}, which drives in a plane. Give arena.size two "
                "numbers, set arena.track_center for a 1D loop, or use holonomic."
            )
        if kind.robot.command_frame == "world":
            raise InputError(
                f"robot.command_frame is world, but a {self.name} needs body. Change one."
            )

    def can_back_up(self, robot: RobotSettings) -> bool:
        return robot.can_reverse
