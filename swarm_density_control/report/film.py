"""A MuJoCo run, filmed in 3D as a GIF or a video."""

import importlib
import os
import sys
from ctypes.util import find_library
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.report import video
from swarm_density_control.report.gif import frames_of, save_gif
from swarm_density_control.report.outlines import dock_bays
from swarm_density_control.report.palette import DOCK_COLOUR, INK, PERSON, TARGET_COLOUR, rgb
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.history import Result
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import SimulatedStep
from swarm_density_control.simulation.physics import load_model, pose_joints
from swarm_density_control.simulation.physics_model import FLOOR_PIXELS

_GIF_SIZE = (640, 440)
_ELEVATION = -55
_FIELD_OF_VIEW = 30
# A person, as rods with round ends: each one's radius, and the heights of its ends, in metres.
_PERSON = ((0.11, 0.11, 0.8), (0.17, 0.95, 1.28), (0.11, 1.56, 1.59))


class Film:
    """Give it each step of a run. It raises InputError at once if there is no renderer."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        # A result has all else that the film shows.
        self._headings: Series[tuple[float, Floats]] = Series(scenario.period)
        model, self._data = load_model(scenario, FloorPlan.of(scenario))
        model.vis.global_.offwidth, model.vis.global_.offheight = video.SIZE
        model.vis.global_.fovy, model.vis.quality.shadowsize = _FIELD_OF_VIEW, 2048
        model.vis.headlight.ambient, model.vis.headlight.specular = 0.42, 0
        model.vis.headlight.diffuse = 0.3
        self._model = model
        self._opengl, self._renderer = _offscreen_renderer(model)
        self._bays = dock_bays(scenario).reshape(-1, 2, 3) - (*self._world.center, 0)
        rods = len(self._bays) + len(_PERSON) * scenario.simulator.walkers
        self._scene = mujoco.MjvScene(model, model.ngeom + model.nsite + rods + 100)
        self._floor_look: object = None

    def add(self, step: SimulatedStep) -> None:
        if self._headings.is_due(time := step.plant.time):
            self._headings.add(time, (time, step.plant.heading.copy()))

    def write_gif(self, result: Result, path: Path) -> None:
        drawing = SwarmDrawing(result)
        times = result.time[frames_of(len(result.time), drawing.target_moves)]
        pictures = [self._picture(drawing, time, _GIF_SIZE) for time in times]
        # People come and go, so no one picture has every colour.
        samples = Image.fromarray(np.vstack([np.asarray(each) for each in pictures[::-4]]))
        # Not median cut, which would spend every colour on the floor and none on the robots.
        palette = samples.quantize(128, Image.FASTOCTREE)  # type: ignore[attr-defined]
        save_gif(pictures, palette, path)

    def write_video(self, result: Result, path: Path, progress: video.Progress) -> None:
        drawing = SwarmDrawing(result)
        video.save_video(
            lambda time: np.array(self._picture(drawing, time, video.SIZE).convert("RGBA")),
            result.time, path, progress,
        )  # fmt: skip

    def close(self) -> None:
        self._renderer.free()
        self._opengl.free()

    def _picture(self, drawing: SwarmDrawing, time: float, size: tuple[int, int]) -> Image.Image:
        self._opengl.make_current()
        if (look := drawing.backdrop_at(time)) != self._floor_look:
            self._floor_look = look
            self._paint_floor(drawing, time)
        self._set_scene(drawing, time, self._camera(size[0] / size[1]))
        view, pixels = mujoco.MjrRect(0, 0, *size), np.empty((*size[::-1], 3), np.uint8)
        mujoco.mjr_render(view, self._scene, self._renderer)
        mujoco.mjr_readPixels(pixels, None, view, self._renderer)
        return _captioned(Image.fromarray(pixels[::-1]), drawing, time)

    def _set_scene(self, drawing: SwarmDrawing, time: float, camera: mujoco.MjvCamera) -> None:
        model, data, center = self._model, self._data, self._world.center
        frame, legend = drawing.frame_at(time), drawing.legend()
        position = drawing.positions(frame) - center
        data.qpos[:] = pose_joints(position, self._heading_at(time), self._scenario).ravel()
        for robot, look in enumerate(drawing.looks[int(frame)]):
            model.geom(f"hull_{robot}").rgba = _rgba(legend[look].colour)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_camlight(model, data)
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(
            model, data, mujoco.MjvOption(), None, camera, everything, self._scene
        )
        for side in self._bays:
            self._add_rod(side, 0.1 * self._scenario.bulkiest.radius, DOCK_COLOUR)
        for x, y in drawing.positions_of(PERSON, frame) - center if PERSON in legend else ():
            for radius, low, high in _PERSON:
                self._add_rod(np.array([(x, y, low), (x, y, high)]), radius, legend[PERSON].colour)

    def _add_rod(self, ends: Floats, radius: float, colour: str) -> None:
        scene, capsule = self._scene, mujoco.mjtGeom.mjGEOM_CAPSULE
        if scene.ngeom < scene.maxgeom:
            rod = scene.geoms[scene.ngeom]
            mujoco.mjv_initGeom(rod, capsule, np.zeros(3), np.zeros(3), np.zeros(9), _rgba(colour))
            mujoco.mjv_connector(rod, capsule, radius, *ends)
            scene.ngeom += 1

    def _heading_at(self, time: float) -> Floats:
        times, headings = zip(*self._headings.samples, strict=True)
        sample = np.interp(time, times, np.arange(len(times)))
        ends = np.unwrap(np.nan_to_num(headings[int(sample) :][:2]), axis=0)
        return ends[0] + sample % 1 * (ends[-1] - ends[0])

    def _camera(self, aspect: float) -> mujoco.MjvCamera:
        """From the −y side, just far enough to see the nearest corners."""
        width, depth = self._world.size / 2 + 2 * self._scenario.bulkiest.radius
        tilt, spread = np.radians(-_ELEVATION), np.tan(np.radians(_FIELD_OF_VIEW / 2))
        extent = max(width / aspect, depth * np.sin(tilt))
        camera = mujoco.MjvCamera()
        camera.azimuth, camera.elevation = 90, _ELEVATION
        camera.distance = extent / spread + depth * np.cos(tilt)
        return camera

    def _paint_floor(self, drawing: SwarmDrawing, time: float) -> None:
        """With the target. One on a track has no width, and is left out."""
        shade = drawing.shades(time)[0] if drawing.is_map else np.zeros((1, 1))
        picture = Image.fromarray(shade.T[::-1].astype(np.float32))
        # The light pales the floor, so it is darker than in a drawing.
        shade = (1.6 * np.asarray(picture.resize((FLOOR_PIXELS, FLOOR_PIXELS)))).clip(0, 1)
        floor = (255 + shade[..., None] * np.subtract(rgb(TARGET_COLOUR), 255)).ravel()
        self._model.tex_data[: len(floor)] = floor
        mujoco.mjr_uploadTexture(self._model, self._renderer, 0)


def _rgba(colour: str) -> Floats:
    return np.array([*rgb(colour), 255], np.float32) / 255


def _captioned(picture: Image.Image, drawing: SwarmDrawing, time: float) -> Image.Image:
    draw, line = ImageDraw.Draw(picture), picture.height // 33
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), line)
    left, top = 0.8 * line, 0.6 * line
    draw.text((picture.width - left, top), f"{time:.1f} s", INK, font, anchor="ra")
    for name, colour in drawing.legend().values():
        label = f"● {name}    "
        draw.text((left, top), label, colour, font, stroke_width=line // 8, stroke_fill="white")
        left += draw.textlength(label, font)
    return picture


def _offscreen_renderer(model: mujoco.MjModel) -> tuple[Any, mujoco.MjrContext]:
    """MuJoCo's own choice on Linux needs a screen, so prefer one that does not."""
    backend = "mujoco"
    if sys.platform == "linux" and not os.environ.get("MUJOCO_GL"):
        found = [name for name in ("OSMesa", "EGL") if find_library(name)]
        backend = f"mujoco.{found[0].lower()}" if found else backend
    try:
        opengl = importlib.import_module(backend).GLContext(*_GIF_SIZE)
        opengl.make_current()
        renderer = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
    # Each backend has its own ways to fail.
    except Exception:
        raise InputError(
            "MuJoCo finds no offscreen renderer. On Debian or Ubuntu, install libosmesa6."
        ) from None
    mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, renderer)
    return opengl, renderer
