"""Reading several files into one set of tracks."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import plain_labels
from velalign.tracks.data import Tracks
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.log import Log
from velalign.tracks.reading.calibration import intervals_agree
from velalign.tracks.reading.cleaning import Cleaned, clean
from velalign.tracks.reading.formats import read_dataframe, read_file
from velalign.tracks.reading.layout import Spots
from velalign.tracks.reading.options import ReadingOptions
from velalign.tracks.reading.paths import with_sheets
from velalign.tracks.reading.units import LENGTH, TIME, Dimension

Input: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_files(paths: Input | Iterable[Input], options: ReadingOptions) -> Tracks:
    """What `read_tracks` does."""
    log = Log()
    try:
        found = list(_read_each(paths, options, log))
        # Where each cell has a file, one that was seen only once need not stop the rest.
        cleaned = clean([spots for spots in found if len(spots) > 1] or found[:1], options, log)
    except InputError as error:
        if options.sheet is not None or ", sheet " not in error.reason:
            raise
        hint = "if that is not the sheet with the tracks, choose it with --sheet"
        raise InputError(f"{error.reason}; {hint}", error.option) from None
    for spots in found:
        if len(spots) == 1:
            log.note(spots.name, "skipped, as it holds a single point")
    _note_copies(cleaned, log)
    tracks = split_at_jumps(_in_common_units(cleaned, options, log), keep=options.keep_jumps)
    return tracks.filtered(
        min_duration=options.min_duration, min_displacement=options.min_displacement
    )


def _read_each(
    inputs: Input | Iterable[Input], options: ReadingOptions, log: Log
) -> Iterator[Spots]:
    listed: list = [inputs]
    if isinstance(inputs, Iterable) and not isinstance(inputs, str | pd.DataFrame):
        listed = list(inputs)
    if not listed:
        raise InputError("no track files are given; name at least one")
    seen = set()
    for number, given in enumerate(listed, start=1):
        if isinstance(given, pd.DataFrame):
            name = "DataFrame"
            if len(listed) > 1:
                name += f" {number}"
            yield read_dataframe(name, given, options, log)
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


def _note_copies(cleaned: Cleaned, log: Log) -> None:
    positions = (cleaned.points["x"] + 1j * cleaned.points["y"]).to_numpy()
    seen: dict[int, str] = {}
    for source, rows in cleaned.points.groupby("source").indices.items():
        name = cleaned.sources[source].name
        digest = hash(np.sort(positions[rows]).tobytes())
        if digest in seen:
            log.note(name, f"the positions are those of {seen[digest]}, so these cells count twice")
        seen.setdefault(digest, name)


def _factors(
    dimension: Dimension, stated: list[tuple[str, str]], target: str, log: Log
) -> np.ndarray:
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
    return np.array([dimension.factor(unit, target) for _, unit in stated])


def _in_common_units(cleaned: Cleaned, options: ReadingOptions, log: Log) -> Tracks:
    sources = cleaned.sources
    table = cleaned.points
    length_unit = options.length_unit or sources[0].length_unit
    time_unit = options.time_unit or sources[0].time_unit
    lengths = _factors(LENGTH, [(s.name, s.length_unit) for s in sources], length_unit, log)
    times = _factors(TIME, [(s.name, s.time_unit) for s in sources], time_unit, log)
    intervals = (times * cleaned.frame_intervals).tolist()
    for source, interval in zip(sources, intervals, strict=True):
        if not intervals_agree(interval, intervals[0]):
            raise InputError(
                f"frames are {intervals[0]:g} {time_unit} apart in {sources[0].name} but "
                f"{interval:g} in {source.name}; analyse each frame rate on its own"
            )

    fields = table.groupby(["source", "movie"])
    points = pd.DataFrame(
        {
            "track": table.groupby("track").ngroup(),
            "field": fields.ngroup(),
            "frame": table["frame"] - fields["frame"].transform("min"),
            "t": table["t"] * times[table["source"]],
            "x": table["x"] * lengths[table["source"]],
            "y": table["y"] * lengths[table["source"]],
        }
    )
    first = table.drop_duplicates("track")
    files = [sources[source].name for source in first["source"]]
    origins = pd.DataFrame({"file": files, "track_id": plain_labels(first["label"])})
    return Tracks(
        points,
        intervals[0],
        length_unit,
        time_unit,
        notes=log.brief_notes(),
        sources=sources,
        dropped=log.dropped,
        split=log.split,
        origins=origins.rename_axis("track"),
        divisions=points.loc[table["at_division"], ["track", "t"]].reset_index(drop=True),
    )
