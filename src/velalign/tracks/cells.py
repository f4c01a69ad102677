"""Tracks as flat arrays, with what is measured of each track on its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from velalign.tracks.data import Tracks

# A position that only jitters has a variance of half its mean squared step.
JITTER_VARIANCE = 0.8
POINTS_TO_JUDGE, POINTS_TO_JUDGE_ALONE = 5, 30


def first_at(clock: np.ndarray, lag: int, every: int = 1) -> np.ndarray:
    """For `every` so many rows of a strictly rising `clock`, the first row at least `lag` later."""
    wanted = clock[::every] + lag
    found = np.minimum(np.arange(lag, len(clock) + lag, every), len(clock) - 1)
    gaps = np.flatnonzero(clock[found] != wanted)  # searching only these halves the time
    found[gaps] = np.searchsorted(clock, wanted[gaps])
    return found


@dataclass(frozen=True, eq=False)
class Cells:
    """One row per point, sorted by track and frame. Tracks are numbered 0, 1, 2, ...

    `origin` is the number that each point's track has in the `Tracks` that it came from, and
    `position` has the columns x and y.
    """

    track: np.ndarray
    origin: np.ndarray
    field: np.ndarray
    frame: np.ndarray
    position: np.ndarray
    frame_interval: float

    @classmethod
    def of(cls, tracks: Tracks, length_factor: float = 1.0, time_factor: float = 1.0) -> "Cells":
        """The points of `tracks`, with lengths and times multiplied by the two factors."""
        points = tracks.points
        return cls(
            track=pd.factorize(points["track"])[0],
            origin=points["track"].to_numpy(),
            field=points["field"].to_numpy(np.int64),
            frame=points["frame"].to_numpy(np.int64),
            position=points[["x", "y"]].to_numpy(float) * length_factor,
            frame_interval=tracks.frame_interval * time_factor,
        )

    def only(self, wanted: np.ndarray) -> "Cells":
        """The tracks for which `wanted` is true."""
        return self._rows(np.flatnonzero(wanted[self.track]), self.track, self.frame, 1)

    def every(self, stride: int) -> "Cells":
        """As if only every `stride`th frame had been taken."""
        rows = np.flatnonzero(self.frame % stride == 0)
        return self._rows(rows, self.track, self.frame // stride, stride)

    def interleaved(self, stride: int) -> tuple["Cells", np.ndarray]:
        """Each track as `stride` tracks of every `stride`th frame, and the rows they came from."""
        if stride == 1:
            return self, np.arange(len(self.track))
        track = self.track * stride + self.age % stride
        rows = np.argsort(track, kind="stable")
        return self._rows(rows, track, self.age // stride, stride), rows

    def _rows(self, rows: np.ndarray, track: np.ndarray, frame: np.ndarray, stride: int) -> "Cells":
        return Cells(
            track=pd.factorize(track[rows])[0],
            origin=self.origin[rows],
            field=self.field[rows],
            frame=frame[rows],
            position=self.position[rows],
            frame_interval=self.frame_interval * stride,
        )

    @cached_property
    def n_points(self) -> np.ndarray:
        """The number of points in each track."""
        return np.bincount(self.track)

    @property
    def n_tracks(self) -> int:
        """The number of tracks."""
        return len(self.n_points)

    @cached_property
    def last(self) -> np.ndarray:
        """Each track's last row."""
        return np.cumsum(self.n_points) - 1

    @cached_property
    def first(self) -> np.ndarray:
        """Each track's first row."""
        return self.last - self.n_points + 1

    @cached_property
    def age(self) -> np.ndarray:
        """Frames since the track began."""
        return self.frame - self.frame[self.first][self.track]

    @cached_property
    def clock(self) -> np.ndarray:
        """Frames on one rising scale, on which tracks lie too far apart for any lag to join."""
        return self.age + self.track * 2 * (int(self.age.max(initial=0)) + 1)

    @cached_property
    def step_rows(self) -> np.ndarray:
        """Rows that the next frame follows. A jump over missed frames is not a step."""
        return np.flatnonzero(np.diff(self.clock) == 1)

    @cached_property
    def steps(self) -> np.ndarray:
        """The displacement from each of `step_rows` to the next frame."""
        return self.position[self.step_rows + 1] - self.position[self.step_rows]

    def later(self, frames: int, every: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Of `every` so many rows, those with a point `frames` later, and those points' rows."""
        rows = np.arange(0, len(self.clock), every)
        found = np.minimum(first_at(self.clock, frames, every), len(self.clock) - 1)
        there = self.clock[found] == self.clock[::every] + frames
        there &= self.track[found] == self.track[::every]
        return rows[there], found[there]

    def frames_in(self, time: float) -> int:
        """The whole frames in `time`: one at least, and a quarter of the longest track at most."""
        return max(1, int(min(time / self.frame_interval + 1e-6, self.age.max() / 4)))

    @property
    def zero_step_fraction(self) -> float:
        """The share of steps in which the position does not change at all."""
        return float(np.mean(~self.steps.any(axis=1)))

    @cached_property
    def is_one_dimensional(self) -> bool:
        """Whether x or y is the same everywhere, as when a file has one space column."""
        return bool((np.ptp(self.position, axis=0) == 0).any())

    def mean_by_track(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The mean in each track of values that belong to `rows`, or 0 where it has none."""
        track = self.track if rows is None else self.track[rows]
        counts = np.bincount(track, minlength=self.n_tracks)
        return np.bincount(track, values, self.n_tracks) / np.maximum(counts, 1)

    def by_track(self, values: np.ndarray) -> list[np.ndarray]:
        """`values`, which has a row for each point, cut into an array for each track."""
        return np.split(values, self.first[1:])

    @cached_property
    def centred(self) -> np.ndarray:
        """Each position less the mean of its track."""
        # From the first point, so that a cell that never moves gives exact zeros.
        moved = self.position - self.position[self.first][self.track]
        centres = np.column_stack([self.mean_by_track(column) for column in moved.T])
        return moved - centres[self.track]

    @cached_property
    def axis_angle(self) -> np.ndarray:
        """Each track's principal axis, in radians: the direction in which it spreads most."""
        x, y = self.centred.T
        return np.arctan2(self.mean_by_track(2 * x * y), self.mean_by_track(x**2 - y**2)) / 2

    @cached_property
    def along(self) -> np.ndarray:
        """Each point's distance from its track's centre, along the principal axis."""
        return self._projected(self.axis_angle)

    @cached_property
    def across(self) -> np.ndarray:
        """Each point's signed distance from its track's principal axis."""
        return self._projected(self.axis_angle + np.pi / 2)

    def _projected(self, angle: np.ndarray) -> np.ndarray:
        x, y = self.centred.T
        return x * np.cos(angle)[self.track] + y * np.sin(angle)[self.track]

    def immobile(self) -> np.ndarray:
        """True for each track that strays no further than its own jitter."""
        links = np.flatnonzero(np.diff(self.track) == 0)
        link_square = (np.diff(self.position, axis=0)[links] ** 2).sum(axis=1)
        variance = self.mean_by_track((self.centred**2).sum(axis=1))
        jitters = variance <= JITTER_VARIANCE * self.mean_by_track(link_square, links)
        # A short random walk can look like jitter, so it must also be small among its peers.
        spread = variance / self.n_points
        small = spread <= 0.05 * np.quantile(spread, 0.75)
        enough = np.where(small, POINTS_TO_JUDGE, POINTS_TO_JUDGE_ALONE)
        return jitters & (self.n_points >= enough)


def as_complex(places: np.ndarray) -> np.ndarray:
    """x + iy of each row of `places`, which has the columns x and y, or x alone."""
    return places @ np.array([1, 1j])[: places.shape[1]]
