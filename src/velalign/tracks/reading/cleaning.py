"""From the files' spots to tracks of single cells, each file on a regular clock."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import usable, varies
from velalign.inputs.sheets import Columns, quoted, select
from velalign.tracks.data import Source
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import calibration
from velalign.tracks.reading.clock import TimeSteps, find_frames
from velalign.tracks.reading.layout import Spots
from velalign.tracks.reading.options import ReadingOptions
from velalign.tracks.reading.units import FRAME

REPEATED = "that repeat another row"
SHARED = "that share a frame with another spot of their track, as after a division"
# Shares of a file's points. To lose more suggests that the wrong columns were taken.
MOST_SHARED = 0.1
MOST_LOST = 0.5


@dataclass(frozen=True)
class Cleaned:
    """Tracks whose files still have their own units and frame intervals.

    `points` is sorted by track and frame, and has `source` (a place in `sources`), `movie`,
    `track`, `label`, `frame`, `t`, `x`, `y` and `at_division`. A source may have none left.
    """

    sources: list[Source]
    frame_intervals: list[float]
    points: pd.DataFrame


def clean(files: list[Spots], options: ReadingOptions, log: Log) -> Cleaned:
    """Drop the spots that cannot be used, and split the tracks that hold several cells."""
    lengths = [calibration.length_scale(spots, options, log) for spots in files]
    pool = _Pool(files, [scale for scale, _ in lengths], options, log)
    pool.follow_branches()
    clocks = pool.put_on_frames()
    pool.split_at_shared_frames()
    pool.drop(~pool.table["track"].duplicated(keep=False), "in tracks of a single point")
    pool.check_losses()
    pool.note_gaps()

    sources = []
    for spots, (_, length_unit), (_, time_unit) in zip(files, lengths, clocks, strict=True):
        ids = np.unique(spots.table["track"])
        counts = int(np.isfinite(ids).sum()), len(spots)
        units = length_unit, time_unit
        sources.append(Source(spots.name, spots.format, spots.columns, *units, *counts))
    return Cleaned(sources, [interval for interval, _ in clocks], pool.table)


def _clock_column(spots: Spots, options: ReadingOptions) -> str:
    """Times are preferred to frames, unless they stand still or the user named the frames."""
    if "time" not in spots.table:
        return "frame"
    only_frame_is_named = options.columns.keys() & {"time", "frame"} == {"frame"}
    if "frame" in spots.table and (only_frame_is_named or not varies(spots.table["time"])):
        return "frame"
    return "time"


def _usable_rows(spots: Spots, clock: str, scale: float, log: Log) -> Columns:
    """The rows with an ID, a time and a position, in the same columns for every format."""
    table = spots.table
    n_rows = len(spots)
    if "z" in table and varies(table["z"]):
        log.note(spots.name, "z is left out, as only x and y are used")
    columns = {
        **{key: table[key] for key in ("movie", "track", "label")},
        "branch": table.get("branch", np.zeros(n_rows, int)),
        "at_division": table.get("at_division", np.zeros(n_rows, bool)),
        "frame": usable(table.get("frame", np.full(n_rows, np.nan))),
        "t": usable(table[clock]),
        "x": usable(table["x"]) * scale,
        "y": usable(table["y"]) * scale,
    }
    reasons = {
        "with no track ID": np.isnan(table["track"]),
        **spots.unwanted,
        "with a missing or infinite time": np.isnan(columns["t"]),
        "with a missing or infinite position": np.isnan(columns["x"] + columns["y"]),
    }
    kept = np.ones(n_rows, bool)
    for reason, unwanted in reasons.items():
        log.note_dropped(spots.name, int(np.count_nonzero(kept & unwanted)), reason)
        kept &= ~unwanted
    return select(columns, kept)


def _check_loss(spots: Spots, kept: int, dropped: Counter[str]) -> None:
    # Points that the tracker itself disowns, and copies of a row, are no loss.
    lost = dropped.total() - sum(dropped[reason] for reason in (REPEATED, *spots.unwanted))
    is_ruined = dropped[SHARED] > MOST_LOST * (kept + lost)
    is_doubtful = dropped[SHARED] > MOST_SHARED * (kept + lost) or lost > MOST_LOST * (kept + lost)
    if kept and not is_ruined and not (is_doubtful and spots.other_columns):
        return
    losses = " and ".join(f"{counted(n, 'point')} {reason}" for reason, n in dropped.items())
    if not kept and not dropped[SHARED] and not spots.other_columns:
        used = ", ".join(f"{role} = {quoted(heading)}" for role, heading in spots.columns.items())
        raise InputError(
            f"{spots.name} has no track with points at two times after dropping {losses}; check "
            f"the file, and that these are the right columns: {used}"
        )
    fix = (
        "if several movies share the table, put each in a file of its own, and if an ID names a "
        "whole lineage, export the links too, as in TrackMate's model XML"
    )
    if spots.other_columns:
        fix = (
            "give the column that identifies one cell with --track-column, or several as in "
            f"well,cell, and check the others; it has {spots.other_columns}"
        )
    raise InputError(
        f"{spots.name} would keep {kept:,} of {len(spots):,} points after dropping {losses}; {fix}"
    )


class _Pool:
    """All files' spots in one table, sorted by track and time. Each change to it is logged."""

    def __init__(
        self, files: list[Spots], scales: list[float], options: ReadingOptions, log: Log
    ) -> None:
        self.files = files
        self.options = options
        self.log = log
        self.clocks = [_clock_column(spots, options) for spots in files]
        parts = [_usable_rows(*each, log) for each in zip(files, self.clocks, scales, strict=True)]
        table = pd.DataFrame({key: np.concatenate([p[key] for p in parts]) for key in parts[0]})
        table["source"] = np.repeat(np.arange(len(parts)), [len(part["t"]) for part in parts])
        table["track"] = table.groupby(["source", "track"]).ngroup()
        self.table = table.sort_values(["track", "t"], ignore_index=True)

    def drop(self, unwanted: pd.Series, reason: str) -> None:
        for source, count in self.table["source"][unwanted].value_counts(sort=False).items():
            self.log.note_dropped(self.files[source].name, count, reason)
        self.table = self.table[~unwanted].reset_index(drop=True)

    def cut(self, where: pd.Series | np.ndarray, reason: str) -> None:
        """Begin a new track at each row in `where`."""
        is_first = ~self.table["track"].duplicated()
        inner = self.table[where & ~is_first]
        for source, count in inner.groupby("source")["track"].nunique().items():
            self.log.note_split(self.files[source].name, count, reason)
        self.table["track"] = (is_first | where).cumsum()

    def follow_branches(self) -> None:
        if not self.table["branch"].any():
            return
        # Numbered in order of appearance, so that the order of the file's rows leaves no trace.
        table = self.table.sort_values(["track", "t", "x", "y"])
        table["branch"] = table.groupby(["track", "branch"], sort=False).ngroup()
        self.table = table.sort_values(["branch", "t"], ignore_index=True)
        self.cut(~self.table["branch"].duplicated(), "where links divide, merge or end")

    def put_on_frames(self) -> list[tuple[float, str]]:
        """Number the frames and calibrate `t`. Returns each file's frame interval and its unit."""
        columns = {key: self.table[key].to_numpy() for key in ("track", "movie", "frame", "t")}
        frames = np.zeros(len(self.table), np.int64)
        times = columns["t"].copy()
        after_pause = np.zeros(len(self.table), bool)
        intervals = [(np.nan, FRAME)] * len(self.files)
        for source, rows in self.table.groupby("source").indices.items():
            own = select(columns, rows)
            steps = TimeSteps(own["track"], own["t"])
            if not len(steps.positive):
                continue  # All its spots are dropped next.
            spots = self.files[source]
            clock = self.clocks[source]
            counts = find_frames(spots, clock, steps, own["frame"], self.options, self.log)
            scale, unit = calibration.clock_scale(
                spots, clock, counts.interval, self.options, self.log
            )
            frames[rows] = steps.frame_numbers(counts, own["movie"])
            times[rows] *= scale
            after_pause[rows] = counts.irregular
            intervals[source] = counts.interval * scale, unit
        self.table = self.table.assign(frame=frames, t=times)
        self.cut(after_pause, "at time steps that are no whole number of frames")
        return intervals

    def split_at_shared_frames(self) -> None:
        """Leave out the frames in which a track has several spots, and never step across them.

        Without links, nothing says which daughter is which, and a wrong guess is a false reversal.
        """
        if not self.table.duplicated(["track", "frame"]).any():
            return
        self.drop(self.table.duplicated(["track", "frame", "x", "y"]), REPEATED)
        is_shared = self.table.duplicated(["track", "frame"], keep=False)
        next_is_shared = is_shared.groupby(self.table["track"]).shift(-1, fill_value=False)
        self.table["at_division"] |= next_is_shared
        self.table["stretch"] = is_shared.cumsum()
        self.drop(is_shared, SHARED)
        resumes = ~self.table.pop("stretch").duplicated()
        self.cut(resumes, "around frames that hold several of their spots")

    def check_losses(self) -> None:
        """Refuse a file that loses so much that its ID or other columns must be the wrong ones."""
        n_kept = np.bincount(self.table["source"], minlength=len(self.files))
        dropped: dict[str, Counter[str]] = defaultdict(Counter)
        for change in self.log.dropped:
            dropped[change.source][change.reason] += change.count
        for spots, kept in zip(self.files, n_kept.tolist(), strict=True):
            _check_loss(spots, kept, dropped[spots.name])

    def note_gaps(self) -> None:
        missed = self.table.groupby("track")["frame"].diff() - 1
        for source, gaps in missed[missed > 0].groupby(self.table["source"]):
            frames = counted(int(gaps.sum()), "missed frame")
            sentence = f"kept {counted(len(gaps), 'gap')} in tracks, {frames} in all"
            self.log.note(self.files[int(source)].name, sentence)
