"""`velalign infer`: speed, persistence and τ from cell tracks."""

import argparse
import warnings
from pathlib import Path

from velalign.base.console import print_rows, to_json
from velalign.base.errors import AccuracyWarning, InputError
from velalign.cli.tracks import add_reading_options, reading_options
from velalign.model import LAWS

_GROUPS = {"confined": "tracks in channels or on stripes", "free": "tracks on an open surface"}
_NUMBERS = {
    "persistence": "the persistence time P, in place of --free",
    "width": "the channel's width minus the cell's, to correct for sideways play",
    "end_margin": "leave out what happens within this distance of a channel's ends",
    "length": "the channel's length minus the cell's, to allow for the turns at its ends",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Lengths and times are in the units of the confined tracks."
    for name, text in _GROUPS.items():
        parser.add_argument(
            f"--{name}", nargs="+", action="extend", type=Path, metavar="FILE", help=text
        )
    for name, text in _NUMBERS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, help=text)
    parser.add_argument("--law", choices=LAWS, default="arcsin", help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="of the resampling (default: 0)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write an HTML page and tables")
    add_reading_options(parser)


def _check_out(out: Path, inputs: list[Path]) -> None:
    from velalign.tracks.page.tables import TABLE_FILES

    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; name a folder", "out")
    written = {(out / name).resolve() for name in TABLE_FILES}
    if lost := [path for path in inputs if path.resolve() in written]:
        raise InputError(f"the tables would replace your {lost[0]}; name another folder", "out")


def run(arguments: argparse.Namespace) -> None:
    files = {name: paths for name in _GROUPS if (paths := vars(arguments)[name])}
    if not files:
        raise InputError("give tracks with --confined FILE, --free FILE or both")
    if arguments.out:
        _check_out(arguments.out, [path for paths in files.values() for path in paths])

    from velalign.tracks.inference import infer
    from velalign.tracks.reading import read_tracks

    options = reading_options(arguments)
    tracks = {name: read_tracks(paths, **options) for name, paths in files.items()}
    settings = {name: vars(arguments)[name] for name in (*_NUMBERS, "law", "seed")}
    result = infer(confined=tracks.get("confined"), free=tracks.get("free"), **settings)
    rows = result.rows()
    if arguments.out:
        from velalign.tracks.page import write_report

        write_report(result, arguments.out)
        rows["report"] = str(arguments.out / "report.html")
    if arguments.json:
        print(to_json(result.summary()))
    else:
        print_rows(rows)
        for note in result.notes:
            print(f"note: {note}")
    for warning in result.warnings:
        warnings.warn(warning, AccuracyWarning, stacklevel=1)
