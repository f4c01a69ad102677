"""Tracks as flat arrays, with what is measured of each track on its own."""

import bisect
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from velalign.tracks.data import Tracks

# A position that only jitters has a variance of half its mean squared step.
JITTER_VARIANCE = 0.8
POINTS_TO_JUDGE = 5
POINTS_TO_JUDGE_ALONE = 30
SHORTEST_REACH = 4  # in frames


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
    `position` has the columns x and y. The order of the tracks depends on their shapes alone, so
    that no result depends on their IDs or on the order of their files.
    """

    track: np.ndarray
    origin: np.ndarray
    field: np.ndarray
    frame: np.ndarray
    position: np.ndarray
    frame_interval: float

    @classmethod
    def of(cls, tracks: Tracks) -> "Cells":
        """The points of `tracks`."""
        points = tracks.points
        as_read = cls(
            track=pd.factorize(points["track"])[0],
            origin=points["track"].to_numpy(),
            field=points["field"].to_numpy(np.int64),
            frame=points["frame"].to_numpy(np.int64),
            position=points[["x", "y"]].to_numpy(float),
            frame_interval=tracks.frame_interval,
        )
        place = as_read._places_by_shape()[as_read.track]
        return as_read._rows(np.argsort(place, kind="stable"), place, as_read.frame, 1)

    def _places_by_shape(self) -> np.ndarray:
        """A place for each track that no shift, rotation or change of units alters."""
        distance = np.abs(self.points - self.points[self.first][self.track])
        sizes = np.array([self.mean_by_track(distance * np.sqrt(self.age)), distance[self.last]])
        sizes = np.round(sizes / (sizes.max(initial=0) or 1), 9)
        # Tracks that are resampled together must not be alike, so the ranks are shuffled.
        places = np.empty(self.n_tracks, int)
        shuffled = np.random.default_rng(0).permutation(self.n_tracks)
        places[np.lexsort([*sizes, self.n_points])] = shuffled
        return places

    def only(self, wanted: np.ndarray) -> "Cells":
        """The tracks for which `wanted` is true."""
        return self._rows(np.flatnonzero(wanted[self.track]), self.track, self.frame, 1)

    def cut_at(self, unwanted: np.ndarray) -> "Cells":
        """Without the `unwanted` points, and with a track for each stretch between them."""
        pieces = np.cumsum(unwanted | (self.age == 0))
        return self._rows(np.flatnonzero(~unwanted), pieces, self.frame, 1)

    def moved_to(self, points: np.ndarray) -> "Cells":
        """The same cells at other `points`, which are x + iy."""
        return replace(self, position=np.column_stack([points.real, points.imag]))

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
    def points(self) -> np.ndarray:
        """Each position as x + iy."""
        return self.position[:, 0] + 1j * self.position[:, 1]

    @cached_property
    def path(self) -> np.ndarray:
        """The length of the path so far. Only differences within a track mean anything."""
        return np.append(0, np.cumsum(np.abs(np.diff(self.points)) * (np.diff(self.track) == 0)))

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

    @cached_property
    def reach(self) -> int:
        """The longest lag to measure, in frames: that which half of all points have room for."""
        durations = self.age[self.last]
        longest = int(durations.max())

        def points_without_room(lag: int) -> int:
            return int(np.minimum(durations, lag).sum())

        half = bisect.bisect(range(1, longest + 1), durations.sum() / 2, key=points_without_room)
        return max(half, min(SHORTEST_REACH, longest))

    def frames_in(self, time: float) -> int:
        """The whole frames in `time`: one at least, and a quarter of the longest track at most."""
        return max(1, int(min(time / self.frame_interval + 1e-6, self.age.max() / 4)))

    @property
    def zero_step_fraction(self) -> float:
        """The share of steps in which the position does not change at all."""
        return float(np.mean(~self.steps.any(axis=1)))

    @cached_property
    def is_one_dimensional(self) -> bool:
        """Whether all points lie on one line, as when a file has one space column."""
        thin, long = np.linalg.svd(self.position - self.position[0], compute_uv=False)[::-1]
        return bool(thin <= 1e-10 * long)

    def mean_by_track(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The mean in each track of values that belong to `rows`, or 0 where it has none."""
        if np.iscomplexobj(values):
            real, imaginary = (self.mean_by_track(it, rows) for it in (values.real, values.imag))
            return real + 1j * imaginary
        track = self.track if rows is None else self.track[rows]
        counts = np.bincount(track, minlength=self.n_tracks)
        return np.bincount(track, values, self.n_tracks) / np.maximum(counts, 1)

    def by_track(self, values: np.ndarray) -> list[np.ndarray]:
        """`values`, which has a row for each point, cut into an array for each track."""
        return np.split(values, self.first[1:])

    @cached_property
    def centred(self) -> np.ndarray:
        """Each position less the mean of its track, as x + iy."""
        # From the first point, so that a cell that never moves gives exact zeros.
        moved = self.points - self.points[self.first][self.track]
        return moved - self.mean_by_track(moved)[self.track]

    @cached_property
    def axis(self) -> np.ndarray:
        """Each track's principal axis, along which it spreads most, as a unit complex number."""
        return np.exp(0.5j * np.angle(self.mean_by_track(self.centred**2)))

    @cached_property
    def along(self) -> np.ndarray:
        """Each point's distance from its track's centre, along the principal axis."""
        return (self.centred / self.axis[self.track]).real

    @cached_property
    def across(self) -> np.ndarray:
        """Each point's signed distance from its track's principal axis."""
        return (self.centred / self.axis[self.track]).imag

    def immobile(self) -> np.ndarray:
        """True for each track that strays no further than its own jitter."""
        links = np.flatnonzero(np.diff(self.track) == 0)
        link_square = np.abs(np.diff(self.points)[links]) ** 2
        variance = self.mean_by_track(np.abs(self.centred) ** 2)
        jitters = variance <= JITTER_VARIANCE * self.mean_by_track(link_square, links)
        # A short random walk can look like jitter, so it must also be small among its peers.
        spread = variance / self.n_points
        small = spread <= 0.05 * np.quantile(spread, 0.75)
        enough = np.where(small, POINTS_TO_JUDGE, POINTS_TO_JUDGE_ALONE)
        return jitters & (self.n_points >= enough)
