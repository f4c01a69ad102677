"""From the spots of one file to tracks of single cells on a regular clock."""

from dataclasses import dataclass

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.data import Source
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import calibration
from velalign.tracks.reading.arrays import Table, ends, groups, least, n_groups, starts, varies
from velalign.tracks.reading.branches import cut, drop, split_at_shared_frames
from velalign.tracks.reading.clock import Steps, frame_numbers, grid_from_frames, grid_from_times
from velalign.tracks.reading.numbers import usable
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import quoted
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import FRAME

_MOST_FRAMES = 10_000_000


@dataclass(frozen=True)
class Cleaned:
    """`points` has track, label, movie, frame, t, x and y, in the units of `source`."""

    source: Source
    points: Table
    frame_interval: float


def clean(spots: Spots, options: Options, log: Log) -> Cleaned:
    name = spots.name
    spots.table.setdefault("at_division", np.zeros(spots.table.n_rows, bool))
    scale, length_unit = calibration.length_scale(spots, options, log)
    clock = _clock_column(spots, options)
    table = _usable_rows(spots, clock, log)
    table = _follow_branches(name, table.sorted_by("track", clock, "x", "y"), clock, log)
    table, interval, time_unit = _put_on_frames(spots, table, clock, options, log)
    if not starts(table["track"], table["frame"]).all():
        table = table.sorted_by("track", "frame", "x", "y")
        repeats = ~starts(*(table[key] for key in ("track", "frame", "x", "y")))
        table = drop(name, table, repeats, "that repeat another row", log)
        table = split_at_shared_frames(name, table, log)
    alone = starts(table["track"]) & ends(table["track"])
    table = drop(name, table, alone, "in tracks of a single point", log)
    if not table.n_rows:
        raise _no_steps(spots, log)
    missed = (np.diff(table["frame"]) - 1)[~starts(table["track"])[1:]]
    if n_gaps := int(np.count_nonzero(missed)):
        frames = counted(int(missed.sum()), "missed frame")
        log.note(name, f"kept {counted(n_gaps, 'gap')} in tracks, {frames} in all")

    ids = spots.table["track"]
    counts = n_groups(ids[~np.isnan(ids)]), len(ids)
    source = Source(name, spots.format, spots.columns, length_unit, time_unit, *counts)
    points = Table(
        {key: table[key] for key in ("track", "label", "movie", "frame", "t", "at_division")}
    )
    return Cleaned(source, Table(points, x=table["x"] * scale, y=table["y"] * scale), interval)


def _clock_column(spots: Spots, options: Options) -> str:
    table = spots.table
    if "frame" not in table or "time" not in table:
        return "time" if "time" in table else "frame"
    named = options.columns.keys() & {"time", "frame"}
    return "frame" if named == {"frame"} or not varies(table["time"]) else "time"


def _usable_rows(spots: Spots, clock: str, log: Log) -> Table:
    name, table = spots.name, spots.table
    if "z" in table and varies(table["z"]):
        log.note(name, "z is left out, as only x and y are used")
    is_finite = {key: np.isfinite(usable(table[key])) for key in (clock, "x", "y")}
    reasons = {
        "with no track ID": np.isnan(table["track"]),
        **spots.unwanted,
        "with a missing or infinite time": ~is_finite[clock],
        "with a missing or infinite position": ~(is_finite["x"] & is_finite["y"]),
    }
    kept = np.ones(table.n_rows, bool)
    for reason, unwanted in reasons.items():
        log.note_dropped(name, int(np.count_nonzero(kept & unwanted)), reason)
        kept &= ~unwanted
    if not kept.any():
        raise _no_steps(spots, log)
    return table if kept.all() else table.rows(kept)


def _no_steps(spots: Spots, log: Log) -> InputError:
    losses = [
        f"{counted(change.count, 'point')} {change.reason}"
        for change in log.dropped
        if change.source == spots.name
    ]
    used = ", ".join(f"{role} = {quoted(heading)}" for role, heading in spots.columns.items())
    return InputError(
        f"{spots.name} has no track with points at two times"
        + (f" after dropping {' and '.join(losses)}" if losses else "")
        + f"; check the file, and that these are the right columns: {used}"
    )


def _follow_branches(name: str, table: Table, clock: str, log: Log) -> Table:
    if "branch" not in table:
        return table
    # Numbered in order of appearance, so that the order of the file's rows leaves no trace.
    branches = least(np.arange(table.n_rows), groups(table["track"], table["branch"]))
    table = Table(table, branch=branches).sorted_by("branch", clock)
    return cut(name, table, starts(table["branch"]), "where links divide, merge or end", log)


def _put_on_frames(
    spots: Spots, table: Table, clock: str, options: Options, log: Log
) -> tuple[Table, float, str]:
    """Add `frame` and `t`, and return the frame interval and its unit too."""
    name = spots.name
    heading = spots.columns.get(clock, "t")
    steps = Steps(table, clock)
    if not len(steps.positive):
        raise _no_steps(spots, log)
    stated = calibration.stated_time_unit(spots, options) if clock == "time" else FRAME

    grid = None
    if "frame" in table and np.isfinite(usable(table["frame"])).all():
        grid = grid_from_frames(steps, table["frame"])
        if grid is None and clock == "time":
            log.note(name, f"the frame numbers do not match {quoted(heading)}, which is used alone")
    expected = calibration.expected_interval(stated, options)
    grid = grid or grid_from_times(name, heading, steps, expected)
    if np.ptp(steps.times) > _MOST_FRAMES * grid.interval:
        raise InputError(
            f"in {name}, {quoted(heading)} runs from {steps.times.min():g} to "
            f"{steps.times.max():g} in steps of {grid.interval:g}, which is over {_MOST_FRAMES:,} "
            "frames; correct the value that is astray"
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
    table = Table(table, frame=frame_numbers(steps, grid, table["movie"]), t=steps.times * scale)
    reason = "at time steps that are no whole number of frames"
    table = cut(name, table, grid.irregular, reason, log)
    return table, grid.interval * scale, unit
