"""How the controller node sends its orders to a platform's robots."""

from swarm_density_control.control.step import Step
from swarm_density_control.fleet.state import Commands
from swarm_density_control.ros.io.command_topics import CommandWriter, Gate
from swarm_density_control.ros.nodes.arming import Arming
from swarm_density_control.ros.nodes.runtime import ScenarioNode
from swarm_density_control.scenario.schema import Scenario


class Sender:
    """The plain way: commands go to their topics, and nothing else is needed.

    A vehicle that starts and stops by calls to a server has a subclass.
    """

    def __init__(
        self, node: ScenarioNode, step: Step, writer: CommandWriter, arming: Arming
    ) -> None:
        self._writer = writer

    def speak_to_joined(self, scenario: Scenario) -> None:
        self._writer.speak_to_joined(scenario)

    def read(self) -> None:
        """Called before each step, to give it the news of the robots."""

    def insists_on(self, commands: Commands) -> bool:
        """Whether these must be sent even while we give way to another controller."""
        return False

    def send(self, commands: Commands, frame: str, gate: Gate | None) -> None:
        self._writer.send(commands, frame, gate)

    def close(self) -> None:
        """No step will follow."""

    def values(self) -> dict[str, object]:
        """For the controller's diagnostics."""
        return {}

    def warnings(self) -> list[str]:
        return []
