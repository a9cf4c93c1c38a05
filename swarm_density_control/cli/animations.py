"""`--gif` and `--video`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from swarm_density_control.cli import common
from swarm_density_control.extras import require_extra
from swarm_density_control.results.folder import writing
from swarm_density_control.results.history import Result

if TYPE_CHECKING:
    from swarm_density_control.report.film import Film

GIF, VIDEO = "animation.gif", "video.mp4"


def add_video_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--video", action="store_true", help=f"also write {VIDEO}, at real speed and 1080p"
    )


def video_files(args: argparse.Namespace) -> list[str]:
    """What `--video` will write. Ask before the work begins, to learn of a missing library."""
    if not args.video:
        return []
    require_extra("video", "--video")
    return [VIDEO]


def add_gif(result: Result, folder: Path, film: "Film | None") -> None:
    from swarm_density_control.report.gif import write_gif

    with writing(folder) as stage:
        (film.write_gif if film else write_gif)(result, stage / GIF)
    print(f"Animation: {(folder / GIF).resolve()}")


def add_video(result: Result, folder: Path, film: "Film | None" = None) -> None:
    from swarm_density_control.report.video import write_video

    with writing(folder) as stage, common.progress("Making the video", 1) as update:
        (film.write_video if film else write_video)(result, stage / VIDEO, update)
    print(f"Video: {(folder / VIDEO).resolve()}")
