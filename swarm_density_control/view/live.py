"""The live view: an observer's swarm in the browser, and the browser's clicks sent back."""

import html
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.holds import LATCHED, Hold
from swarm_density_control.fleet.roster import name_list, paused_rows
from swarm_density_control.fleet.state import ControlStatus, SwarmState
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.report.palette import as_virtual, looks_of
from swarm_density_control.ros.io.diagnostics import CONTROLLER
from swarm_density_control.ros.io.scenario_match import ScenarioMatch
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.observer import Observer
from swarm_density_control.scenario.levels import rows_in_air
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import members_in
from swarm_density_control.view import panel
from swarm_density_control.view.desk import SECONDS_TO_EXPIRE, Desk
from swarm_density_control.view.floor import FloorMap
from swarm_density_control.view.overrides import Overrides
from swarm_density_control.view.pointing import Spots
from swarm_density_control.view.radio import RadioView
from swarm_density_control.view.retargeting import Retargeting
from swarm_density_control.view.scene import MOST_ROBOTS_SHOWN, Scene
from swarm_density_control.view.server import DEFAULT_PORT, private_server
from swarm_density_control.view.watch import WatchView

_FRAME_PERIOD = 0.1
_SECONDS_TO_SILENCE = 2.0
_SECONDS_TO_READ = 10.0
_RELEASABLE = (*LATCHED, Hold.DELAYED)
_SILENT = (Hold.NEVER_SEEN, Hold.STALE, Hold.REPEATED)


def watch(scenario: Scenario, namespace: str, port: int) -> None:
    """Serve the view of a swarm that is running elsewhere, until Ctrl-C."""
    with ros_session() as session:
        observer = Observer(scenario, namespace, scenario.simulator.publish_clock)
        session.executor.add_node(observer)
        with live_view(observer, port, "The view was closed. That did not stop the robots"):
            session.spin_until()


@contextmanager
def live_view(
    observer: Observer, port: int = DEFAULT_PORT, farewell: str = "The run has ended"
) -> Iterator[None]:
    """The view follows the swarm whenever the observer's executor spins."""
    desk, floor = Desk(observer.urgent_calls), FloorMap(observer.settings.scenario)
    with private_server(port, desk.talk, floor.talk) as server:
        observer.every(_FRAME_PERIOD, _LiveView(server, observer, desk, floor).refresh)
        print(f"Live view: http://127.0.0.1:{server.get_port()}", flush=True)
        try:
            yield
        except Exception as error:
            observer.failure = str(error) or type(error).__name__
            raise
        finally:
            failed = "alert", f"This ended with a failure: {observer.failure}"
            desk.say_farewell(failed if observer.failure else ("", farewell))


class _LiveView:
    def __init__(self, server: Any, observer: Observer, desk: Desk, floor: FloorMap) -> None:
        self._observer, self._desk, self._floor = observer, desk, floor
        self._scene = Scene(server, observer.settings.scenario)
        self._retargeting = Retargeting(self._scene, observer.settings, desk)
        self._match = ScenarioMatch(observer, observer.settings.scenario)
        self._reply = panel.Note(_SECONDS_TO_READ)
        observer.on_reply = self._reply.say
        self._target_time = self._time_at_rest = 0.0
        self._first_flat: float | None = None
        self._overrides = Overrides(observer.settings, self._reply.say)
        self._is_homing = False
        self._radio, self._watch = RadioView(self._scene), WatchView(observer.settings.scenario)
        self._actions = {
            "arm": lambda _: observer.arm(within=SECONDS_TO_EXPIRE),
            "release": lambda _: observer.release(),
            **self._overrides.actions,
            **self._retargeting.actions,
        }

    def refresh(self) -> None:
        observer = self._observer
        state, scenario = observer.update(), observer.settings.scenario
        status, control = self._status(), observer.control_status()
        holds = control.holds if control else np.zeros(len(state.position), np.uint8)
        self._overrides.silent = silent = [
            scenario.robot_name(int(at)) for at in np.flatnonzero(np.isin(holds, _SILENT))
        ]
        reply = self._reply.text(about=(is_armed := status.get("state") == "armed"))
        if not self._desk.carry_out(self._actions):
            self._reply.say("A click came too late, and was ignored.")
        self._retargeting.update()
        self._overrides.update()
        self._tell_of_home(is_armed)
        self._match.update()
        figures = self._follow_energy(state, control)

        team = members_in(scenario, control.teams if control else None)
        looks = looks_of(observer.commands.role, state.charge, reserve_of(scenario), team)
        self._scene.draw_robots(state, as_virtual(looks, scenario.real_count))
        network = self._radio.refresh(scenario, state.position, control)
        self._scene.draw_troubles(state, ~np.isin(holds, (Hold.NONE, Hold.PAUSED)))
        is_paused = np.isin(np.arange(len(holds)), paused_rows(scenario))
        self._scene.draw_paused(state, is_paused)
        if (walkers := observer.tracking.scans.walkers) is not None:
            self._scene.draw_walkers(walkers)
        if control and control.docks is not None:
            self._scene.draw_docks(control.docks)
        unheard, now = self._unheard(scenario, state), observer.get_clock().now().nanoseconds / 1e9
        heard = np.where(unheard[:, None], np.nan, state.position)
        ages = self._watch.refresh(scenario, heard, control, now)
        layer = observer.field.layer if observer.field else self._watch.layer
        self._scene.draw_target(scenario, self._target_time, layer)
        self._scene.stamp()
        self._floor.show(state, looks, self._scene.ground)
        # A drone would fall.
        may_pause = Fleet(scenario).present & ~rows_in_air(scenario) & ~is_paused
        self._desk.look_up = Spots(
            scenario, self._scene.robots, self._scene.docks, state.charge, control, may_pause
        ).look_up
        blocks = {
            "notes": panel.notes(status, [self._match.warning, observer.settings.problem]),
            "answer": panel.in_own_words(f"{reply} {self._retargeting.note}".strip()),
            "speeds": panel.speeds(scenario.control.speed_scale),
            "robots": panel.robot_options(scenario, np.flatnonzero(may_pause)),
            "paused": panel.paused(scenario.swarm.paused or ()),
            "key": self._scene.key.html(),
            "readout": panel.readout(status | figures, ages | network),
            "teams": panel.teams(status, self._retargeting.teams, self._watch.mean_ages),
            "choice": panel.team_choice(self._retargeting.teams, self._retargeting.chosen),
            "absences": panel.absences(silent, scenario.swarm.absent or ()),
            "charges": self._charges(scenario, state, control),
            "hint": html.escape(self._hint(scenario)),
        }
        for readout in filter(None, (platform.readout for platform in platforms_of(scenario))):
            own_blocks, corrected = part(__package__, readout)(scenario, state, unheard, status)
            blocks, status = blocks | own_blocks, status | corrected
        may_arm = status.get("state") in ("unarmed", "emergency stop")
        # A grounded drone and an avoided dock are no holds, but their warnings ask for it.
        asks_for_release = "swarm/release" in status.get("message", "")
        offers = {
            "arm": may_arm and not any(call.is_pending for call in observer.urgent_calls.values()),
            "pause": bool(may_pause.any()),
            "land": "land" in observer.urgent_calls,
            "release": asks_for_release or bool(np.isin(holds, _RELEASABLE).any()),
            **self._retargeting.offers,
        }
        # Robots that the controller does not hear either are held, and named in its warnings.
        is_missed = unheard & (holds == Hold.NONE) & Fleet(scenario).present
        missed = name_list(scenario, np.flatnonzero(is_missed))
        warning = missed and f"This map is out of date for {missed}: no poses reach the view"
        self._desk.post(status, blocks=blocks, offers=offers, unheard=warning)

    def _unheard(self, scenario: Scenario, state: SwarmState) -> Flags:
        age = np.zeros(len(state.position)) if state.age is None else state.age
        patience = max(_SECONDS_TO_SILENCE, 2 * scenario.safety.pose_timeout)
        return np.isnan(state.position[:, 0]) | (age > patience)

    def _tell_of_home(self, is_armed: bool) -> None:
        if self._retargeting.is_homing != self._is_homing:
            self._is_homing = not self._is_homing
            task = "go home" if self._is_homing else "follow their target again"
            self._reply.say(f"The robots {task}{'' if is_armed else ' once you press Arm'}.")

    def _charges(self, scenario: Scenario, state: SwarmState, control: ControlStatus | None) -> str:
        if state.charge is None:
            return ""
        rows = np.flatnonzero(Fleet(scenario).present)
        names = list(map(scenario.robot_names.__getitem__, rows))
        errands = None if control is None or control.errands is None else control.errands[rows]
        return panel.charges(names, state.charge[rows], reserve_of(scenario), errands)

    def _status(self) -> dict[str, str]:
        last = self._observer.status(CONTROLLER)
        if last.get("ended") == "True":
            return {"state": "ended"}
        fresh = self._observer.status(CONTROLLER, _SECONDS_TO_SILENCE)
        return {"state": "silent"} if last and not fresh else fresh

    def _follow_energy(self, state: SwarmState, control: ControlStatus | None) -> dict[str, str]:
        """Time at rest and to the first flat battery, on the controller's time."""
        if control:
            if control.time < self._target_time - _SECONDS_TO_SILENCE:  # Another run has begun.
                self._time_at_rest, self._first_flat = 0.0, None
            self._time_at_rest += control.is_resting * max(control.time - self._target_time, 0)
            self._target_time = control.time
        if self._first_flat is None and state.charge is not None and (state.charge <= 0).any():
            self._first_flat = self._target_time
        figures = {"time_at_rest": self._time_at_rest, "time_to_first_flat": self._first_flat}
        return {key: str(value) for key, value in figures.items() if value is not None}

    def _hint(self, scenario: Scenario) -> str:
        size, count = (
            " × ".join(f"{side:g}" for side in scenario.arena.size),
            scenario.present_count,
        )
        return (
            f"The arena is {size} m. Point at a robot, or tap it, to see its name. "
            + "Drag the arrows to move a mode. " * self._retargeting.has_handles
            + f"A sample of the {count:,} robots is drawn." * (count > MOST_ROBOTS_SHOWN)
        )
