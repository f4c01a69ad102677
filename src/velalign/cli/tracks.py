"""`velalign tracks`: read track files and say what was understood."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from velalign.base.console import print_rows, to_json
from velalign.model.declaration import declared, help_texts
from velalign.tracks.reading import read_tracks
from velalign.tracks.reading.options import READING, ReadingOptions

if TYPE_CHECKING:
    from velalign.tracks.data import Tracks

_OPTIONS = declared(ReadingOptions)


def add_reading_options(parser: ArgumentParser) -> None:
    """Add a flag for each of the `ReadingOptions`."""
    group = parser.add_argument_group(
        READING, "needed only where the files do not say; a column or sheet may be a number, from 1"
    )
    for name, text in help_texts(ReadingOptions).items():
        flag = f"--{name.replace('_', '-')}"
        kind = _OPTIONS[name].type
        if kind is bool:
            group.add_argument(flag, action="store_true", help=text)
        else:
            placeholder = "NUMBER" if kind is float else "NAME"
            group.add_argument(flag, type=kind, metavar=placeholder, help=text)


def reading_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords for `read_tracks`."""
    return {name: getattr(arguments, name) for name in _OPTIONS}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a tracker's export, or a table of positions"
    )
    add_reading_options(parser)


def run(arguments: Namespace) -> None:
    """Read the files, and print what was understood."""
    summary = _summary(read_tracks(arguments.files, **reading_options(arguments)))
    if arguments.json:
        print(to_json(summary))
    else:
        _print(summary)


def _summary(tracks: "Tracks") -> dict[str, Any]:
    def distinct(values: list[str]) -> str:
        return ", ".join(dict.fromkeys(values))

    columns = [source.columns for source in tracks.sources]
    roles = dict.fromkeys(role for used in columns for role in used)
    return {
        "format": distinct([source.format for source in tracks.sources]),
        "columns": {
            role: distinct([used[role] for used in columns if role in used]) for role in roles
        },
        "length_unit": tracks.length_unit,
        "time_unit": tracks.time_unit,
        "frame_interval": tracks.frame_interval,
        "n_tracks_read": tracks.n_tracks_read,
        "n_points_read": tracks.n_points_read,
        "n_tracks": tracks.points["track"].nunique(),
        "n_points": len(tracks.points),
        "mean_speed": tracks.mean_speed,
        "dropped": [asdict(change) for change in tracks.dropped],
        "split": [asdict(change) for change in tracks.split],
        "sources": [asdict(source) for source in tracks.sources],
        "notes": tracks.notes,
    }


def _print(summary: dict[str, Any]) -> None:
    length = summary["length_unit"]
    time = summary["time_unit"]
    print_rows(
        {
            "format": summary["format"],
            "columns": "; ".join(f"{role} = {name}" for role, name in summary["columns"].items()),
            "units": f"{length}, {time}",
            "frame interval": f"{summary['frame_interval']:.6g} {time}",
            "tracks": f"{summary['n_tracks_read']:,} read, {summary['n_tracks']:,} after cleaning",
            "points": f"{summary['n_points_read']:,} read, {summary['n_points']:,} after cleaning",
            "mean speed": f"{summary['mean_speed']:.4g} {length}/{time}",
        }
    )
    if summary["notes"]:
        print("", *summary["notes"], sep="\n")
