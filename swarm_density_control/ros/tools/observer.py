"""Watching a running swarm from outside, and working its services."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.util import find_spec
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger

from swarm_density_control.fleet.state import ControlStatus, SwarmState
from swarm_density_control.links.realms import SIMULATED, Realm
from swarm_density_control.links.table import link_for
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.ros.io.command_topics import CommandReader
from swarm_density_control.ros.io.diagnostics import CONTROLLER, StatusReader
from swarm_density_control.ros.io.live_settings import LiveSettings
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.readings import FieldReader
from swarm_density_control.ros.io.realm_choice import realm_to_show
from swarm_density_control.ros.io.virtual_topics import VirtualReader
from swarm_density_control.scenario.schema import Scenario

_SECONDS_BETWEEN_STOPS = 0.25


class Observer(Node):
    """Keeps the swarm's poses, roles, settings and diagnostics up to date. It sends no commands.

    With no `realm`, it shows the controller's robots, whether they are real or simulated.
    """

    def __init__(
        self,
        scenario: Scenario,
        namespace: str = "",
        use_sim_time: bool = False,
        realm: Realm | None = None,
    ) -> None:
        super().__init__(
            "swarm_observer",
            namespace=namespace,
            parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)],
            start_parameter_services=False,
        )
        self.realm, self._follows = realm or Realm.of(self.get_namespace()), realm is None
        if self._follows and _lacks_package(scenario):
            self.realm = SIMULATED  # Until a controller says otherwise, and the package is missed.
        self._followed, notices = scenario, Notices(self)
        self.tracking = LiveTracking(self, scenario, notices, judges_delay=lambda: not use_sim_time)
        self.commands = CommandReader(self, scenario, notices, roles_only=True)
        self._virtual = VirtualReader(self, scenario, notices)
        self.settings = LiveSettings(self, scenario, self.tracking.frames)
        self._fields = FieldReader(self)
        self.emergency_stop = UrgentCall(self, "swarm/emergency_stop")
        self.urgent_calls = {"stop": self.emergency_stop}
        for service in {name for each in platforms_of(scenario) for name in each.stop_services}:
            self.urgent_calls[service] = UrgentCall(self, f"swarm/{service}")
        # Set by whoever started the nodes, if one of them ends early.
        self.failure = ""
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._arm = self.create_client(SetBool, "swarm/arm")
        self._release = self.create_client(Trigger, "swarm/release")
        self._statuses = StatusReader(self, scenario)
        # What the controller had to say to the last `arm` or `release`, unless it simply armed.
        self.last_reply = ""
        self.on_reply: Callable[[str], None] = lambda reply: None
        self._withdraw_at = math.inf

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back in real time, whatever /clock does."""
        self.create_timer(seconds, callback, clock=self._steady_clock)

    def update(self) -> SwarmState:
        """Read what has arrived."""
        now = time.monotonic()
        for call in self.urgent_calls.values():
            call.resend_if_due()
        if now > self._withdraw_at:
            self._withdraw_arm()
        realm = realm_to_show(self, self._statuses) if self._follows else None
        if realm and realm != self.realm:
            self.realm = realm
            self.tracking.reset()
        self.tracking.update(now)
        self.commands.update(now)
        self._virtual.update(self.tracking.perception, self.commands.role, now)
        self.settings.update()
        if (scenario := self.settings.scenario) is not self._followed:
            self._followed = scenario
            self.tracking.perception.follow(scenario)
            self.tracking.listen_to_joined(scenario)
            self.commands.listen_to_joined(scenario)
        if not self.status(CONTROLLER).get("restarted_robots"):
            self.tracking.perception.release()  # Latches are the controller's to keep.
        return self.tracking.perception.state(now)

    @property
    def field(self) -> Field | None:
        """The controller's newest map of the readings."""
        return self._fields.newest(self.settings.scenario)

    @property
    def can_arm(self) -> bool:
        return self._arm.service_is_ready()

    def arm(self, within: float = math.inf) -> None:
        """Asked once, and taken back unless answered `within` so many seconds.

        Robots must not start long after the click.
        """

        def on_answer(_: Any) -> None:
            self._withdraw_at = math.inf

        if self.can_arm:
            for call in self.urgent_calls.values():
                call.forget()
            self._withdraw_at = min(self._withdraw_at, time.monotonic() + within)
            self._ask(self._arm, SetBool.Request(data=True)).add_done_callback(on_answer)

    def release(self) -> None:
        """Free the robots that a latched fault holds. Also asked only once."""
        if self._release.service_is_ready():
            self._ask(self._release, Trigger.Request())

    def status(self, node: str, max_age: float = math.inf) -> dict[str, str]:
        """The newest diagnostics of a node in our namespace, with its `message`."""
        return self._statuses.status(node, max_age)

    def control_status(self) -> ControlStatus | None:
        return self._statuses.control_status()

    def _withdraw_arm(self) -> None:
        """A controller that wakes up reads both requests before its next step."""
        self._withdraw_at = math.inf
        self._arm.call_async(SetBool.Request(data=False))
        self.on_reply("The controller did not answer in time, so Arm was taken back.")

    def _ask(self, client: Any, request: Any) -> Any:
        def on_answer(answer: Any) -> None:
            reply = answer.result().message
            self.last_reply = "" if reply == "armed" else reply
            if self.last_reply:
                self.on_reply(reply)

        self.last_reply = ""
        answer = client.call_async(request)
        answer.add_done_callback(on_answer)
        return answer


class UrgentCall:
    """A stop or a landing, which is asked for again and again until the controller confirms it."""

    def __init__(self, node: Node, service: str) -> None:
        self._client = node.create_client(Trigger, service)
        self.forget()

    @property
    def was_pressed(self) -> bool:
        return self.is_pending or self.confirmed_at > -math.inf

    def forget(self) -> None:
        self.is_pending = False
        self.confirmed_at = self._sent_at = -math.inf

    def press(self) -> None:
        self.forget()
        self.is_pending = True
        self.resend_if_due()

    def resend_if_due(self) -> None:
        is_due = self.is_pending and time.monotonic() - self._sent_at > _SECONDS_BETWEEN_STOPS
        if is_due and self._client.service_is_ready():
            self._sent_at = time.monotonic()
            self._client.call_async(Trigger.Request()).add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        if self.is_pending and answer.result().success:
            self.is_pending, self.confirmed_at = False, time.monotonic()


# Something that shows an observer's swarm for as long as its block lasts.
Display = Callable[[Observer], AbstractContextManager[object]]


def _lacks_package(scenario: Scenario) -> bool:
    """Whether the type of the real robots' commands is not installed."""
    packages = {name.partition("/")[0] for name in link_for(scenario).commands.types}
    return not all(map(find_spec, packages))
