"""`velalign tracks`: read track files and say what was understood."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from velalign.base.console import print_rows, to_json

if TYPE_CHECKING:
    from velalign.tracks.data import Tracks

# The keywords of read_tracks: type, placeholder and help.
_OPTIONS = {
    "track_column": (str, "NAME", "column of track IDs, or several as in well,cell"),
    "time_column": (str, "NAME", "column of times"),
    "frame_column": (str, "NAME", "column of frame numbers"),
    "x_column": (str, "NAME", "column of x positions"),
    "y_column": (str, "NAME", "column of y positions"),
    "sheet": (str, "NAME", "the one sheet to read; book.xlsx::NAME chooses it for one file"),
    "layout": (str, "KIND", "what each cell has to itself: columns, column-pairs, rows, row-pairs"),
    "pixel_size": (float, "SIZE", "length of a pixel, in --length-unit or else µm"),
    "frame_interval": (float, "TIME", "time from one frame to the next, in --time-unit"),
    "length_unit": (str, "UNIT", "nm, um, mm...: for the results, and files that state none"),
    "time_unit": (str, "UNIT", "s, min, h...: for the results, and files that state none"),
    "pixels_per_unit": (float, "N", "overrule a file's unit of length, as N pixels: 72 for inches"),
    "encoding": (str, "NAME", "of text that is not UTF-8 or Latin-1 and has no mark: utf-16-le"),
    "min_duration": (float, "TIME", "drop tracks that last less, in the results' unit of time"),
    "min_displacement": (float, "LENGTH", "drop tracks that end nearer than this to their start"),
}


def add_reading_options(parser: ArgumentParser) -> None:
    """Add a flag for each keyword of `read_tracks`."""
    group = parser.add_argument_group(
        "reading tracks", "needed only where the files do not say; a NAME may be a number, from 1"
    )
    for keyword, (kind, placeholder, text) in _OPTIONS.items():
        flag = f"--{keyword.replace('_', '-')}"
        group.add_argument(flag, type=kind, metavar=placeholder, help=text)
    group.add_argument("--keep-jumps", action="store_true", help="do not split at tracking jumps")


def reading_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords for `read_tracks`."""
    return {keyword: getattr(arguments, keyword) for keyword in (*_OPTIONS, "keep_jumps")}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a tracker's export, or a table of positions"
    )
    add_reading_options(parser)


def run(arguments: Namespace) -> None:
    """Read the files, and print what was understood."""
    from velalign.tracks.reading import read_tracks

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
    length, time = summary["length_unit"], summary["time_unit"]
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
