"""Reading several files into one set of tracks."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from velalign.errors import InputError
from velalign.tracks.data import Tracks
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.log import Log
from velalign.tracks.reading.cleaning import Cleaned, clean
from velalign.tracks.reading.clock import agree
from velalign.tracks.reading.formats import read_file
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.paths import expand
from velalign.tracks.reading.units import LENGTH, TIME, Dimension

PathLike = str | os.PathLike[str]


def read_tracks(
    paths: PathLike | Iterable[PathLike],
    *,
    track_column: str | None = None,
    time_column: str | None = None,
    frame_column: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    keep_jumps: bool = False,
) -> Tracks:
    """Read cell tracks from one file or several, in any of the supported formats.

    The `*_column` arguments name columns that are not recognised. `pixel_size` (in `length_unit`,
    or else µm) and `frame_interval` (in `time_unit`) calibrate files in pixels and frames. The
    result is in `length_unit` and `time_unit` if given, and otherwise in the first file's units.
    Its `notes` say all that was dropped, split or assumed.

    Raises `InputError` for a file that cannot be read, or could be read in more than one way.
    """
    named = {
        "track": track_column,
        "time": time_column,
        "frame": frame_column,
        "x": x_column,
        "y": y_column,
    }
    columns = {role: name for role, name in named.items() if name is not None}
    options = Options(columns, pixel_size, frame_interval, length_unit, time_unit)
    log = Log()
    parts = [
        clean(spots, options, log)
        for path in _distinct(paths, log)
        for spots in read_file(path, options, log)
    ]
    _note_copies(parts, log)
    return split_at_jumps(_join(parts, options, log), keep=keep_jumps)


def _distinct(paths: PathLike | Iterable[PathLike], log: Log) -> list[Path]:
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not listed:
        raise InputError("no track files are given; name at least one")

    for path in listed:
        if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
            raise InputError(f"expected the path of a track file, not {repr(path)[:40]}")
    distinct: dict[str, Path] = {}
    for path in expand(listed):
        real = os.path.realpath(path)
        if real in distinct:
            log.note(str(path), "this file is given more than once, and is read once")
        distinct.setdefault(real, Path(path))
    return list(distinct.values())


def _note_copies(parts: list[Cleaned], log: Log) -> None:
    seen: dict[int, str] = {}
    for part in parts:
        digest = int(pd.util.hash_pandas_object(part.points[["x", "y"]], index=False).sum())
        if digest in seen:
            sentence = f"the positions are those of {seen[digest]}, so these cells count twice"
            log.note(part.source.name, sentence)
        seen.setdefault(digest, part.source.name)


def _factors(
    dimension: Dimension, stated: list[tuple[str, str]], target: str, log: Log
) -> list[float]:
    """The factor to `target` for each (name, unit)."""
    bare = [name for name, unit in stated if unit == dimension.uncalibrated]
    physical = [f"{name} is in {unit}" for name, unit in stated if unit != dimension.uncalibrated]
    if physical and bare:
        raise InputError(
            f"{physical[0]}, but {bare[0]} is in {dimension.uncalibrated}s or states no unit; "
            f"give this option with --{dimension.name}-unit, or the unit alone if it is missing",
            dimension.scale_option,
        )
    if physical and target == dimension.uncalibrated:
        raise InputError(f"{physical[0]}, not in {target}s", f"{dimension.name}_unit")
    for name, unit in stated:
        if unit != target:
            log.note(name, f"{dimension.name} is converted from {unit} to {target}")
    return [dimension.factor(unit, target) for _, unit in stated]


def _join(parts: list[Cleaned], options: Options, log: Log) -> Tracks:
    sources = [part.source for part in parts]
    length_unit = options.length_unit or sources[0].length_unit
    time_unit = options.time_unit or sources[0].time_unit
    lengths = _factors(LENGTH, [(s.name, s.length_unit) for s in sources], length_unit, log)
    times = _factors(TIME, [(s.name, s.time_unit) for s in sources], time_unit, log)

    interval = parts[0].frame_interval * times[0]
    tables = []
    for index, (part, length, time) in enumerate(zip(parts, lengths, times, strict=True)):
        if not agree(part.frame_interval * time, interval):
            raise InputError(
                f"frames are {interval:g} {time_unit} apart in {sources[0].name} but "
                f"{part.frame_interval * time:g} in {part.source.name}; analyse each frame rate "
                "on its own"
            )
        t, x, y = (part.points[column] for column in "txy")
        tables.append(part.points.assign(part=index, t=t * time, x=x * length, y=y * length))
    table = pd.concat(tables, ignore_index=True)
    table["track"] = table.groupby(["part", "track"]).ngroup()
    table["field"] = table.groupby(["part", "movie"]).ngroup()
    table["frame"] -= table.groupby("field")["frame"].transform("min")
    points = table[["track", "field", "frame", "t", "x", "y"]]
    first = table.drop_duplicates("track").set_index("track")
    files = first["part"].map(dict(enumerate(source.name for source in sources)))
    origins = pd.DataFrame({"file": files, "track_id": first["label"]}).astype(str)
    record = log.notes, sources, log.dropped, log.split
    return Tracks(points, interval, length_unit, time_unit, *record, origins)
