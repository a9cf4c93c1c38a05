"""A MuJoCo run, filmed in 3D as an animated GIF."""

import importlib
import os
import sys
from ctypes.util import find_library
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.state import Role
from swarm_density_control.report.gif import frames_of, save_gif
from swarm_density_control.report.palette import INK, ROLE_COLOURS, ROLE_NAMES, TARGET_COLOUR, rgb
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import SimulatedStep, step_count
from swarm_density_control.simulation.physics import load_model, pose_joints
from swarm_density_control.simulation.physics_model import FLOOR_PIXELS
from swarm_density_control.targets.target import Target

_WIDTH, _HEIGHT = 640, 440
_ELEVATION = -55
_FIELD_OF_VIEW = 30


class _Frame(NamedTuple):
    time: float
    target_time: float
    joints: Floats
    role: Integers


class Film:
    """Give it each step of a run. It raises InputError at once if there is no renderer."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self._target = Target.of(scenario)
        self._wanted = set(frames_of(step_count(scenario.foreseen, scenario), self._target.moves))
        self._frames: list[_Frame] = []
        model, self._data = load_model(scenario, FloorPlan.of(scenario))
        model.vis.global_.offwidth, model.vis.global_.offheight = _WIDTH, _HEIGHT
        model.vis.global_.fovy, model.vis.quality.shadowsize = _FIELD_OF_VIEW, 2048
        model.vis.headlight.ambient, model.vis.headlight.specular = 0.42, 0
        model.vis.headlight.diffuse = 0.3
        self._model = model
        self._opengl, self._renderer = _offscreen_renderer(model)

    def add(self, step: SimulatedStep) -> None:
        scenario, plant = self._scenario, step.plant
        if round(step.time / scenario.period) in self._wanted:
            position = plant.position - self._world.center
            joints = pose_joints(position, plant.heading, scenario)
            self._frames.append(_Frame(plant.time, step.status.time, joints, step.commands.role))

    def write(self, path: Path) -> None:
        scene = mujoco.MjvScene(self._model, self._model.ngeom + self._model.nsite + 100)
        self._opengl.make_current()
        pictures = [self._captioned(self._render(scene, frame), frame) for frame in self._frames]
        self._renderer.free()
        self._opengl.free()
        # Not median cut, which would spend every colour on the floor and none on the robots.
        palette = pictures[-1].quantize(128, Image.FASTOCTREE)  # type: ignore[attr-defined]
        save_gif(pictures, palette, path)

    def _render(self, scene: mujoco.MjvScene, frame: _Frame) -> Image.Image:
        model, data = self._model, self._data
        data.qpos[:] = frame.joints.ravel()
        for robot, role in enumerate(frame.role):
            model.geom(f"hull_{robot}").rgba[:3] = np.divide(rgb(ROLE_COLOURS[role]), 255)
        if frame is self._frames[0] or self._target.moves:
            floor = self._floor(frame.target_time).ravel()
            model.tex_data[: len(floor)] = floor
            mujoco.mjr_uploadTexture(model, self._renderer, 0)
        mujoco.mj_forward(model, data)
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(
            model, data, mujoco.MjvOption(), None, self._camera(), everything, scene
        )
        view = mujoco.MjrRect(0, 0, _WIDTH, _HEIGHT)
        pixels = np.empty((_HEIGHT, _WIDTH, 3), np.uint8)
        mujoco.mjr_render(view, scene, self._renderer)
        mujoco.mjr_readPixels(pixels, None, view, self._renderer)
        return Image.fromarray(pixels[::-1])

    def _camera(self) -> mujoco.MjvCamera:
        """From the −y side, just far enough to see the nearest corners."""
        width, depth = self._world.size / 2 + 2 * self._scenario.bulkiest.radius
        tilt, spread = np.radians(-_ELEVATION), np.tan(np.radians(_FIELD_OF_VIEW / 2))
        extent = max(width * _HEIGHT / _WIDTH, depth * np.sin(tilt))
        camera = mujoco.MjvCamera()
        camera.azimuth, camera.elevation = 90, _ELEVATION
        camera.distance = extent / spread + depth * np.cos(tilt)
        return camera

    def _floor(self, time: float) -> Integers:
        """The target as a picture. One on a track has no width, and is left out."""
        shade = np.zeros((FLOOR_PIXELS, FLOOR_PIXELS))
        if not self._scenario.arena.track_center:
            density = self._target.density(Grid(self._world, shade.shape), time)
            shade = density.T[::-1] / max(density.max(), 2 * density.mean())
        return (255 + shade[..., None] * np.subtract(rgb(TARGET_COLOUR), 255)).astype(np.uint8)

    def _captioned(self, picture: Image.Image, frame: _Frame) -> Image.Image:
        draw, left = ImageDraw.Draw(picture), 10.0
        font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 13)
        draw.text((_WIDTH - 10, 8), f"{frame.time:.1f} s", INK, font, anchor="ra")
        for role in map(Role, np.unique([each.role for each in self._frames])):
            label = f"● {ROLE_NAMES[role]}    "
            draw.text((left, 8), label, ROLE_COLOURS[role], font)
            left += draw.textlength(label, font)
        return picture


def _offscreen_renderer(model: mujoco.MjModel) -> tuple[Any, mujoco.MjrContext]:
    """MuJoCo's own choice on Linux needs a screen, so prefer one that does not."""
    backend = "mujoco"
    if sys.platform == "linux" and not os.environ.get("MUJOCO_GL"):
        found = [name for name in ("OSMesa", "EGL") if find_library(name)]
        backend = f"mujoco.{found[0].lower()}" if found else backend
    try:
        opengl = importlib.import_module(backend).GLContext(_WIDTH, _HEIGHT)
        opengl.make_current()
        renderer = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
    # Each backend has its own ways to fail.
    except Exception:
        raise InputError(
            "MuJoCo finds no offscreen renderer. On Debian or Ubuntu, install libosmesa6."
        ) from None
    mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, renderer)
    return opengl, renderer
