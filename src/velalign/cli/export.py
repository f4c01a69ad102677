"""`velalign export`, and the choice of frames that it shares with `velalign movie`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.base.errors import InputError

if TYPE_CHECKING:
    from velalign.plotting.viewing.frames import Frames


def add_frame_arguments(parser: argparse.ArgumentParser, out_help: str) -> None:
    """The run, the file to write, and which of its samples become frames."""
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a run that `velalign simulate` wrote")
    add("--out", type=Path, required=True, metavar="FILE", help=out_help)
    add("--replica", type=int, default=0, help="which of the run's replicas (0)")
    add("--start", type=float, default=0.0, help="time of the first frame (0)")
    add("--stop", type=float, help="time of the last frame (the end)")
    add("--every", type=int, default=1, metavar="N", help="use every Nth stored sample (1)")


def write_frames(arguments: argparse.Namespace, write: "Callable[[Frames, Path], int]") -> None:
    """Hand the chosen frames to `write`, and say what it wrote."""
    from velalign.plotting.viewing.frames import Frames

    if arguments.out.is_dir():
        raise InputError(f"{arguments.out} is a folder; give the name of a file", "out")
    choice = {name: getattr(arguments, name) for name in ("replica", "start", "stop", "every")}
    with progress_bar("writing frames") as progress:
        frames = Frames(arguments.folder, **choice, progress=progress)
        count = write(frames, arguments.out)
    if arguments.json:
        print(to_json({"out": str(arguments.out), "frames": count, "replica": frames.replica}))
        return
    which = f", of replica {frames.replica} of {frames.run.n_replicas}"
    print_rows(
        {
            "written to": str(arguments.out),
            "frames": f"{count:,}{which if frames.run.n_replicas > 1 else ''}",
        }
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that choose frames."""
    add_frame_arguments(parser, "the dump; with a * in its name, a file for each frame")


def run(arguments: argparse.Namespace) -> None:
    """Write the dump."""
    from velalign.plotting.viewing.dump import write_dump

    write_frames(arguments, write_dump)
