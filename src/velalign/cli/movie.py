"""`velalign movie`."""

import argparse
from functools import partial

from velalign.cli.export import add_frame_arguments, write_frames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that choose frames, and the movie's rate and size."""
    add_frame_arguments(parser, "a name that ends in .gif or .mp4")
    parser.add_argument("--fps", type=float, default=20, help="frames a second (20)")
    parser.add_argument(
        "--pixels", type=int, help="width of the picture (640; a long channel 1280)"
    )


def run(arguments: argparse.Namespace) -> None:
    """Write the movie."""
    from velalign.plotting.viewing.movie import write_movie

    write_frames(arguments, partial(write_movie, fps=arguments.fps, pixels=arguments.pixels))
