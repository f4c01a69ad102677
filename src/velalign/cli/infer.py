"""`velalign infer`: what tracked cells did, and their speed, persistence and τ."""

import argparse
import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from velalign.base.console import print_rows, to_json
from velalign.base.errors import AccuracyWarning, InputError
from velalign.cli.tracks import add_reading_options, reading_options
from velalign.model import LAWS

if TYPE_CHECKING:
    from velalign.tracks.inference import Inference

_FILES = {
    "confined": "tracks in channels or on stripes, at any angle",
    "free": "tracks on an open surface",
}
_NUMBERS = {
    "persistence": ("TIME", "the persistence time P, taken as exact, in place of --free"),
    "end_margin": (
        "LENGTH",
        "leave out what happens this near a lane's ends; a cell's length or more",
    ),
    "length": ("LENGTH", "the lane's length minus the cell's, to allow for the turns at its ends"),
    "cell_length": ("LENGTH", "the distance at which two cells touch (default: 15 µm)"),
    "axis": ("DEGREES", "a gradient's or pattern's direction, from +x towards +y"),
    "straightness_window": ("TIME", "measure straightness over this time (default: 20 frames)"),
    "reversal_distance": (
        "LENGTH",
        "count a reversal once a cell goes back so far (default: its length)",
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options on its `parser`."""
    parser.epilog = "Lengths and times are in the units of the confined tracks."
    for name, text in _FILES.items():
        parser.add_argument(
            f"--{name}", nargs="+", action="extend", type=Path, metavar="FILE", help=text
        )
    parser.add_argument(
        "--width",
        nargs="+",
        action="extend",
        type=float,
        metavar="LENGTH",
        help="the lane's width minus the cell's; one for each confined file tests the mechanism",
    )
    for name, (placeholder, text) in _NUMBERS.items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=float, metavar=placeholder, help=text)
    parser.add_argument(
        "--law", choices=LAWS, default="arcsin", help="the alignment law (default: %(default)s)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="of the resampling, which sets only the intervals"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a page, tables and figures")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Analyse the files that the parsed `arguments` name, and print the results."""
    confined = arguments.confined or []
    free = arguments.free or []
    if not confined and not free:
        raise InputError("give tracks with --confined FILE, --free FILE or both")
    if arguments.out:
        _check_out(arguments.out, [*confined, *free])

    from velalign.tracks.inference.files import infer_from_files

    options = {name: vars(arguments)[name] for name in (*_NUMBERS, "width", "law", "seed")}
    result = infer_from_files(confined, free, reading_options(arguments), **options)
    if arguments.out:
        from velalign.tracks.page import write_report

        write_report(result, arguments.out)
    if arguments.json:
        print(to_json(result.summary()))
    else:
        _print(result, arguments.out)
    for finding in result.findings:
        warnings.warn(AccuracyWarning(finding.text, finding.code), stacklevel=1)


def _check_out(out: Path, inputs: list[Path]) -> None:
    from velalign.tracks.page import TABLE_FILES
    from velalign.tracks.reading.paths import expand

    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder", "out")
    written = {(out / name).resolve() for name in TABLE_FILES}
    if lost := [path for path in expand(inputs) if path.resolve() in written]:
        raise InputError(f"the tables would replace your {lost[0]}; name another folder", "out")


def _print(result: "Inference", out: Path | None) -> None:
    for heading, rows in result.sections().items():
        print(heading)
        print_rows({f"  {label}": text for label, text in rows.items()})
        print()
    for sentence in result.assumptions:
        print(textwrap.fill(sentence, 100, break_on_hyphens=False))
    for note in result.notes:
        print(f"note: {note}")
    if out:
        print(f"report: {out / 'report.html'}")
