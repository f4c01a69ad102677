"""Reading several files into one set of tracks."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.tracks.data import Tracks
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.log import Log
from velalign.tracks.reading.arrays import groups, least, starts
from velalign.tracks.reading.cleaning import Cleaned, clean
from velalign.tracks.reading.clock import agree
from velalign.tracks.reading.formats import read_file
from velalign.tracks.reading.identity import plain_labels
from velalign.tracks.reading.options import Name, Options
from velalign.tracks.reading.paths import with_sheets
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.table import read_sheet
from velalign.tracks.reading.units import LENGTH, TIME, Dimension

Input: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_tracks(
    paths: Input | Iterable[Input],
    *,
    track_column: Name | None = None,
    time_column: Name | None = None,
    frame_column: Name | None = None,
    x_column: Name | None = None,
    y_column: Name | None = None,
    sheet: Name | None = None,
    layout: str | None = None,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    pixels_per_unit: float | None = None,
    encoding: str | None = None,
    min_duration: float | None = None,
    min_displacement: float | None = None,
    keep_jumps: bool = False,
) -> Tracks:
    """Read cell tracks from files in any of the supported formats, or from DataFrames.

    The `*_column` arguments choose columns that are not recognised, and `sheet` one sheet of a
    workbook, each by name or by a number from 1. `layout` is "columns", "column-pairs", "rows" or
    "row-pairs" for tables in which each cell has those to itself.

    `pixel_size` (in `length_unit`, or else µm) and `frame_interval` (in `time_unit`) calibrate
    files in pixels and frames, and `pixels_per_unit` turns a wrong unit back into pixels. The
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
    calibration = pixel_size, frame_interval, length_unit, time_unit, pixels_per_unit
    options = Options(columns, sheet, layout, *calibration, encoding)
    log = Log()
    parts, lone = [], []
    for spots in _read_each(paths, options, log):
        # Where each cell has a file, one that was seen only once need not stop the rest.
        if spots.table.n_rows == 1:
            lone.append(spots)
        else:
            parts.append(clean(spots, options, log))
    parts = parts or [clean(lone[0], options, log)]
    for spots in lone:
        log.note(spots.name, "skipped, as it holds a single point")
    _note_copies(parts, log)
    tracks = split_at_jumps(_join(parts, options, log), keep=keep_jumps)
    return tracks.filtered(min_duration=min_duration, min_displacement=min_displacement)


def _read_each(inputs: Input | Iterable[Input], options: Options, log: Log) -> Iterator[Spots]:
    listed: list = [inputs]
    if isinstance(inputs, Iterable) and not isinstance(inputs, str | pd.DataFrame):
        listed = list(inputs)
    if not listed:
        raise InputError("no track files are given; name at least one")
    seen = set()
    for number, given in enumerate(listed, start=1):
        if isinstance(given, pd.DataFrame):
            from velalign.tracks.reading.arrow import dataframe_sheet

            name = f"DataFrame {number}" if len(listed) > 1 else "DataFrame"
            yield read_sheet(dataframe_sheet(name, given), options, log)
            continue
        if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
            shown = " ".join(repr(given)[:40].split())
            raise InputError(f"expected the path of a track file or a DataFrame, not {shown}")
        for path, sheet in with_sheets(given):
            if (key := (os.path.realpath(path), sheet)) in seen:
                log.note(str(path), "this file is given more than once, and is read once")
            else:
                yield from read_file(path, sheet or options.sheet, options, log)
            seen.add(key)


def _note_copies(parts: list[Cleaned], log: Log) -> None:
    seen: dict[int, str] = {}
    for part in parts:
        digest = hash(np.sort(part.points["x"] + 1j * part.points["y"]).tobytes())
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
    for part, time in zip(parts, times, strict=True):
        if not agree(part.frame_interval * time, interval):
            raise InputError(
                f"frames are {interval:g} {time_unit} apart in {sources[0].name} but "
                f"{part.frame_interval * time:g} in {part.source.name}; analyse each frame rate "
                "on its own"
            )
    table = {key: np.concatenate([part.points[key] for part in parts]) for key in parts[0].points}
    source = np.repeat(np.arange(len(parts)), [part.points.n_rows for part in parts])
    is_first, field = starts(source, table["track"]), groups(source, table["movie"])
    points = {
        "track": np.cumsum(is_first) - 1,
        "field": field,
        "frame": table["frame"] - least(table["frame"], field).astype(np.int64),
        "t": table["t"] * np.take(times, source),
        **{axis: table[axis] * np.take(lengths, source) for axis in "xy"},
    }
    files = [sources[index].name for index in source[is_first]]
    labels = {"file": files, "track_id": plain_labels(table["label"][is_first])}
    origins = pd.DataFrame(labels).rename_axis("track")
    record = log.brief_notes(), sources, log.dropped, log.split
    joined = pd.DataFrame(points)
    divisions = joined.loc[table["at_division"], ["track", "t"]].reset_index(drop=True)
    return Tracks(joined, interval, length_unit, time_unit, *record, origins, None, divisions)
