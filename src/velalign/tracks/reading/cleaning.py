"""From the spots of one file to tracks of single cells on a regular clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from velalign.errors import InputError
from velalign.tracks.data import Source
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import calibration
from velalign.tracks.reading.branches import cut, split_at_shared_frames
from velalign.tracks.reading.clock import Steps, frame_numbers, grid_from_frames, grid_from_times
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import FRAME

_LARGEST = 1e15  # Beyond this a value is a placeholder, and whole numbers are no longer exact.
_MOST_FRAMES = 10_000_000


@dataclass(frozen=True)
class Cleaned:
    """`points` has track, label, movie, frame, t, x and y, in the units of `source`."""

    source: Source
    points: pd.DataFrame
    frame_interval: float


def clean(spots: Spots, options: Options, log: Log) -> Cleaned:
    name = spots.name
    scale, length_unit = calibration.length_scale(spots, options, log)
    clock = _clock_column(spots, options)
    table = _usable_rows(spots, clock, log)
    table = _follow_branches(name, table.sort_values(["track", clock, "x", "y"]), clock, log)
    table, interval, time_unit = _put_on_frames(spots, table, clock, options, log)
    repeats = table.duplicated(["track", "frame", "x", "y"])
    table = log.drop(name, table, repeats, "that repeat another row")
    table = split_at_shared_frames(name, table, log)
    alone = ~table["track"].duplicated(keep=False)
    table = log.drop(name, table, alone, "in tracks of a single point")
    if table.empty:
        raise _no_steps(spots, log)
    missed = table.groupby("track")["frame"].diff() - 1
    if n_gaps := int((missed > 0).sum()):
        frames = counted(int(missed.sum()), "missed frame")
        log.note(name, f"kept {counted(n_gaps, 'gap')} in tracks, {frames} in all")

    counts = spots.table["track"].nunique(), len(spots.table)
    source = Source(name, spots.format, spots.columns, length_unit, time_unit, *counts)
    points = table.assign(x=table["x"] * scale, y=table["y"] * scale)
    return Cleaned(source, points[["track", "label", "movie", "frame", "t", "x", "y"]], interval)


def _clock_column(spots: Spots, options: Options) -> str:
    table = spots.table
    if "frame" not in table or "time" not in table:
        return "time" if "time" in table else "frame"
    named = options.columns.keys() & {"time", "frame"}
    return "frame" if named == {"frame"} or table["time"].nunique() < 2 else "time"


def _usable_rows(spots: Spots, clock: str, log: Log) -> pd.DataFrame:
    name, table = spots.name, spots.table
    if "z" in table and table["z"].nunique() > 1:
        log.note(name, "z is left out, as only x and y are used")
    table = log.drop(name, table, table["track"].isna(), "with no track ID")
    if "hidden" in table:
        table = log.drop(name, table, table["hidden"], "in tracks that TrackMate's filters hide")
    for columns, what in ([clock], "time"), (["x", "y"], "position"):
        finite = (table[columns].abs() < _LARGEST).all(axis=1)
        table = log.drop(name, table, ~finite, f"with a missing or infinite {what}")
    if table.empty:
        raise _no_steps(spots, log)
    return table


def _no_steps(spots: Spots, log: Log) -> InputError:
    losses = [
        f"{counted(change.count, 'point')} {change.reason}"
        for change in log.dropped
        if change.source == spots.name
    ]
    used = ", ".join(f"{role} = {heading!r}" for role, heading in spots.columns.items())
    return InputError(
        f"{spots.name} has no track with points at two times"
        + (f" after dropping {' and '.join(losses)}" if losses else "")
        + f"; check the file, and that these are the right columns: {used}"
    )


def _follow_branches(name: str, table: pd.DataFrame, clock: str, log: Log) -> pd.DataFrame:
    if "branch" not in table:
        return table
    # Numbered in order of appearance, so that the order of the file's rows leaves no trace.
    table = table.assign(branch=table.groupby(["track", "branch"], sort=False).ngroup())
    table = table.sort_values(["branch", clock])
    return cut(name, table, table["branch"].diff() != 0, "where links divide, merge or end", log)


def _put_on_frames(
    spots: Spots, table: pd.DataFrame, clock: str, options: Options, log: Log
) -> tuple[pd.DataFrame, float, str]:
    """Add `frame` and `t`, and return the frame interval and its unit too."""
    name = spots.name
    heading = spots.columns.get(clock, "t")
    steps = Steps(table, clock)
    if not len(steps.positive):
        raise _no_steps(spots, log)
    stated = calibration.stated_time_unit(spots, options) if clock == "time" else FRAME

    grid = None
    if "frame" in table and np.isfinite(table["frame"]).all():
        grid = grid_from_frames(steps, table["frame"].to_numpy())
        if grid is None and clock == "time":
            log.note(name, f"the frame numbers do not match {heading!r}, which is used alone")
    expected = calibration.expected_interval(stated, options)
    grid = grid or grid_from_times(name, heading, steps, expected)
    if np.ptp(steps.times) > _MOST_FRAMES * grid.interval:
        raise InputError(
            f"in {name}, {heading!r} runs from {steps.times.min():g} to {steps.times.max():g} in "
            f"steps of {grid.interval:g}, which is over {_MOST_FRAMES:,} frames; correct the "
            "value that is astray"
        )
    if grid.jitter > 0.01:
        log.note(
            name,
            f"time steps differ from whole frames by up to {grid.jitter:.0%} of a frame, and are "
            "taken as regular",
        )

    if stated == FRAME:
        scale, unit = calibration.frame_scale(name, options, log)
        if grid.interval != 1:
            log.note(name, f"points are {grid.interval:g} frames apart, which is the interval used")
    else:
        scale, unit = calibration.time_scale(spots, heading, grid.interval, options, log)
    table = table.assign(frame=frame_numbers(steps, grid, table["movie"]), t=steps.times * scale)
    pauses = pd.Series(grid.irregular, table.index)
    table = cut(name, table, pauses, "at time steps that are no whole number of frames", log)
    return table, grid.interval * scale, unit
