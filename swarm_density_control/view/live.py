"""The live view: an observer's swarm in the browser, and the browser's clicks sent back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.holds import LATCHED, Hold
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.ros.io.live_settings import live_differences
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.observer import Observer
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.view import panel
from swarm_density_control.view.scene import MOST_ROBOTS_SHOWN, Scene
from swarm_density_control.view.server import DEFAULT_PORT, private_server

_FRAME_PERIOD = 0.1
_SECONDS_TO_SILENCE = 2.0
_MOST_HANDLES = 16
_RELEASABLE = (*LATCHED, Hold.DELAYED)
_RED = (200, 16, 46)


def watch(scenario: Scenario, namespace: str, port: int) -> None:
    """Serve the view of a swarm that is running elsewhere, until Ctrl-C."""
    with ros_session() as session:
        observer = Observer(scenario, namespace, scenario.simulator.publish_clock)
        session.executor.add_node(observer)
        with live_view(observer, port):
            session.spin_until()


@contextmanager
def live_view(observer: Observer, port: int = DEFAULT_PORT) -> Iterator[None]:
    """The view follows the swarm whenever the observer's executor spins."""
    with private_server(port) as server:
        observer.every(_FRAME_PERIOD, _LiveView(server, observer).refresh)
        print(f"Live view: http://127.0.0.1:{server.get_port()}", flush=True)
        yield


class _LiveView:
    def __init__(self, server: Any, observer: Observer) -> None:
        self._server, self._observer = server, observer
        self._first = scenario = observer.settings.scenario
        self._arena = Arena.of(scenario)
        self._scene = Scene(server, scenario)
        self._drawn: TargetSettings | None = None
        self._handles: list[Any] = []
        self._refusal = ""
        self._target_time = self._time_at_rest = 0.0
        self._first_flat: float | None = None
        # Clicks come on viser's thread, and are carried out in order on the executor's.
        self._clicks: SimpleQueue[Callable[[], None]] = SimpleQueue()

        gui = server.gui
        gui.configure_theme(control_layout="fixed", show_logo=False, show_share_button=False)
        gui.add_html(panel.STOP_STYLE)
        self._button("EMERGENCY STOP", observer.emergency_stop.press, color=_RED, icon="hand-stop")
        self._banner, self._readout = gui.add_html(""), gui.add_html("")
        self._arm = self._button("Arm", observer.arm, color="gray", disabled=True)
        self._release = self._button("Release the held robots", observer.release, visible=False)
        self._hint = gui.add_html("")
        self._gather = self._button("Replace the target by one mode", self._use_one_mode)
        self._restore = self._button("Restore the scenario's target", self._restore_target)

    def refresh(self) -> None:
        observer = self._observer
        while not self._clicks.empty():
            self._clicks.get()()
        state, scenario = observer.update(), observer.settings.scenario
        status, stop = (
            observer.status("swarm_controller", _SECONDS_TO_SILENCE),
            observer.emergency_stop,
        )
        self._banner.content = panel.banner(status, stop)
        notes = [observer.last_reply, observer.settings.problem, self._refusal]
        self._readout.content = panel.readout({**status, **self._energy_figures(state)}, notes)
        self._arm.disabled = stop.is_pending or status.get("state", "armed") == "armed"
        self._scene.draw_robots(state, observer.commands.role)
        if control := observer.control_status():
            self._target_time = control.time
            self._release.visible = bool(np.isin(control.holds, _RELEASABLE).any())
            self._scene.draw_troubles(state, control.holds != Hold.NONE)
        self._scene.draw_target(scenario, self._target_time)
        if scenario.target != self._drawn:
            self._show_target(scenario)

    def _energy_figures(self, state: SwarmState) -> dict[str, str]:
        """Time at rest and to the first flat battery, on the controller's time."""
        if (control := self._observer.control_status()) and control.is_resting:
            self._time_at_rest += max(control.time - self._target_time, 0)
        if self._first_flat is None and state.charge is not None and (state.charge <= 0).any():
            self._first_flat = self._target_time
        figures = {"time_at_rest": self._time_at_rest, "time_to_first_flat": self._first_flat}
        return {key: str(value) for key, value in figures.items() if value is not None}

    def _button(self, label: str, action: Callable[[], None], **style: Any) -> Any:
        async def on_click(_: object) -> None:
            self._clicks.put(action)

        button = self._server.gui.add_button(label, **style)
        button.on_click(on_click)
        return button

    def _show_target(self, scenario: Scenario) -> None:
        self._drawn = scenario.target
        for handle in self._handles:
            handle.remove()
        modes = self._scene.to_scene(self._modes()[:_MOST_HANDLES])
        self._handles = [self._add_handle(mode, point) for mode, point in enumerate(modes)]
        self._gather.visible = not self._handles
        self._restore.visible = replace(scenario.target, received=None) != self._first.target
        size, count = " × ".join(f"{side:g}" for side in self._arena.size), scenario.robot_count
        self._hint.content = panel.hint(
            f"The arena is {size} m, and grey is the target. "
            + "Obstacles are dark. " * bool(FloorPlan.of(scenario))
            + "Drag the arrows to move a mode. " * bool(self._handles)
            + f"A sample of the {count:,} robots is drawn." * (count > MOST_ROBOTS_SHOWN)
        )

    def _add_handle(self, mode: int, point: Any) -> Any:
        async def on_drag(event: Any) -> None:
            if event.phase == "end":
                self._clicks.put(partial(self._move, mode, np.array([event.target.position])))

        handle = self._server.scene.add_transform_controls(
            f"/modes/{mode}", scale=0.2, position=point, disable_rotations=True, depth_test=False,
            active_axes=tuple(axis < self._first.pose_dimension for axis in range(3)),
        )  # fmt: skip
        handle.on_update(on_drag)
        return handle

    def _modes(self) -> Any:
        target = self._observer.settings.scenario.target
        is_mixture = target.kind in ("gaussian", "von_mises")
        # A handle would not stay on a mode that moves, or that a received grid has replaced.
        is_mixture &= not (target.path or target.spin or target.received)
        centers = (target.centers or self._arena.center) if is_mixture else ()
        return np.array(centers, float).reshape(-1, self._arena.dimension)

    def _move(self, mode: int, point: Any) -> None:
        centers = self._modes()
        if mode < len(centers):
            centers[mode] = self._scene.to_arena(point)[0]
            self._request({"target.centers": centers.ravel().tolist()})
        # Back to where the controller has it, until the controller says otherwise.
        self._drawn = None

    def _use_one_mode(self) -> None:
        width = float(self._arena.size.min()) / 5
        mode = {"kind": "gaussian", "centers": None, "weights": None, "sigma": width}
        mode |= {"path": None, "spin": 0.0}
        self._request({f"target.{key}": value for key, value in mode.items()})

    def _restore_target(self) -> None:
        changes = live_differences(self._observer.settings.scenario, self._first)
        self._request({key: value for key, value in changes.items() if key.startswith("target.")})

    def _request(self, changes: Mapping[str, Any]) -> None:
        def on_refusal(reason: str) -> None:
            self._refusal = f"The target was not changed. {reason}"

        self._refusal = ""
        self._observer.settings.request(changes, on_refusal)
