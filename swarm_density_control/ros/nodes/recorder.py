"""`swarm_recorder FOLDER`: writes a swarm's poses, commands, status and changes to a bag."""

import sys
from pathlib import Path

from rclpy.utilities import remove_ros_args

from swarm_density_control.errors import InputError
from swarm_density_control.ros.io.bag_recorder import Recorder
from swarm_density_control.ros.io.diagnostics import StatusReader
from swarm_density_control.ros.io.live_settings import LiveSettings
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.realm_choice import realm_to_show
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node

_POLL_PERIOD = 0.02


class RecorderNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        words = remove_ros_args(arguments.remaining)[1:]
        if len(words) != 1 or words[0].startswith("-"):
            raise InputError(
                "swarm_recorder needs one new folder to write to: "
                "swarm_recorder FOLDER --ros-args --params-file SCENARIO.yaml"
            )
        super().__init__("swarm_recorder", arguments)
        self._path = Path(words[0]).expanduser().absolute()
        self._notices = Notices(self)
        self._settings = LiveSettings(self, self.scenario)
        self._recorder = Recorder(self, self._settings, self._path)
        self._statuses = StatusReader(self, self.scenario)
        self.create_timer(_POLL_PERIOD, self._poll, clock=self.steady_clock)
        self.get_logger().info(f"Recording to {self._path}.")

    def finish(self) -> None:
        self._recorder.poll()
        self._recorder.close()
        if self._recorder.is_empty:
            self.get_logger().warning("Nothing arrived, so no recording was kept.")

    def _follow_controller(self) -> None:
        """One recording never holds both real and simulated poses."""
        realm = realm_to_show(self, self._statuses) or self.realm
        if self._recorder.is_empty:
            self.realm = realm
        elif realm != self.realm:
            self._notices.error(
                f"The swarm is {realm.kind}, but this recording holds {self.realm.kind} robots, "
                "and keeps to them. Start another recorder."
            )

    def _poll(self) -> None:
        if self.may_simulate:
            self._follow_controller()
        self._settings.update()
        if self._settings.problem:
            self._notices.error(self._settings.problem)
        self._recorder.poll()


def main() -> int:
    return run_node(RecorderNode)


if __name__ == "__main__":
    sys.exit(main())
