"""What the cells did: measures that need no model, and so are never withheld."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.lanes import Lanes, cell_length_in, find_lanes
from velalign.tracks.motility.displacement import Band, DirectionLoss, Displacements, Spread
from velalign.tracks.motility.runs import Runs, count_runs
from velalign.tracks.quantities import as_fields, as_result
from velalign.tracks.resampling import Bootstrap, estimate
from velalign.tracks.turns import least_retreat

WINDOW_FRAMES = 20
CELL_IN_STEPS = 4  # where lengths are in pixels


@dataclass(frozen=True)
class Scales:
    """What all the cells of one analysis are measured with, in their units.

    Straightness is over the time `window`. Going back by `retreat` ends a run, and None chooses
    that from the tracks. `axis` is a direction in degrees, and `seed` is the bootstrap's.
    """

    window: float
    cell_length: float
    retreat: float | None = None
    axis: float | None = None
    seed: int | None = None

    @classmethod
    def of(
        cls, tracks: dict[str, Tracks], window: float | None, cell_length: float | None, **rest: Any
    ) -> "Scales":
        """For the "confined" and "free" `tracks`. What is None is chosen to suit them."""
        cells = {kind: Cells.of(each) for kind, each in tracks.items()}
        first = next(iter(tracks.values()))
        if window is None:
            window = _usual_window(list(cells.values()))
        else:
            _check_window(window, cells, first.time_unit)
        in_steps = CELL_IN_STEPS * first.mean_speed * first.frame_interval
        return cls(window, cell_length or cell_length_in(first.length_unit) or in_steps, **rest)


@dataclass(frozen=True, eq=False)
class Motility:
    """The measures of some `tracks`, each taken when it is first asked for.

    `width` is the stated play of their lanes, or None for free cells.
    """

    tracks: Tracks
    scales: Scales
    width: float | None = None

    @cached_property
    def filmed(self) -> Displacements:
        """The motion as it was filmed."""
        cells = Cells.of(self.tracks)
        return Displacements(cells, Bootstrap.of(cells, int(self.width is None), self.scales.seed))

    @cached_property
    def lanes(self) -> Lanes | None:
        """What the tracks show of their lanes, if they are confined."""
        if self.width is None:
            return None
        return find_lanes(self.filmed.cells, self.scales.cell_length, self.width)

    @cached_property
    def cells(self) -> Cells:
        """The cells, with curved lanes unrolled."""
        return self.lanes.cells if self.lanes else self.filmed.cells

    @cached_property
    def moves(self) -> Displacements:
        """Their motion."""
        return Displacements(self.cells, self.filmed.bootstrap)

    @property
    def in_lanes(self) -> bool:
        """Whether the cells do keep to lanes."""
        return bool(self.lanes and self.lanes.is_lane)

    @property
    def window_frames(self) -> int:
        """The frames over which straightness is measured."""
        return max(round(self.scales.window / self.tracks.frame_interval), 2)

    @property
    def window(self) -> float:
        """The same as a time."""
        return self.window_frames * self.tracks.frame_interval

    @cached_property
    def speed(self) -> Estimate:
        """Path over time."""
        return self.filmed.estimate(self.filmed.speed())

    @cached_property
    def spread(self) -> Spread:
        """The diffusivity and the MSD's exponent."""
        is_along_a_line = self.in_lanes or self.cells.is_one_dimensional
        return self.moves.spread(dimensions=1 if is_along_a_line else 2)

    @cached_property
    def direction(self) -> DirectionLoss:
        """The time over which direction is lost."""
        return self.moves.direction_loss(self.scales.cell_length)

    @cached_property
    def runs(self) -> Runs | None:
        """The reversals in lanes, and the runs between them."""
        if not self.in_lanes:
            return None
        retreat = self.scales.retreat or max(self.scales.cell_length, least_retreat(self.cells))
        return count_runs(self.cells, self.moves.bootstrap, retreat)

    @cached_property
    def curves(self) -> dict[str, Band]:
        """The MSD, the autocorrelation of direction and the straightness, over the lag."""
        return {
            "msd": self.moves.msd,
            "direction": self.direction.curve,
            "straightness": self.moves.straightness_curve(self.window_frames),
        }

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """By their keys in the JSON."""
        draws = self._draws(self.filmed.bootstrap)
        found = {key: self.filmed.estimate(each) for key, each in draws.items()}
        found["direction_time"] = as_result(self.direction.time)
        found["diffusivity"] = as_result(self.spread.diffusivity)
        found["msd_exponent"] = self.spread.exponent
        if self.width is not None:
            runs = self.runs
            found["counted_reversal_rate"] = as_result(runs.rate) if runs else Estimate()
            found["run_duration"] = as_result(runs.mean_duration) if runs else Estimate()
            found["run_length"] = as_result(runs.mean_length) if runs else Estimate()
        return found

    def summary(self) -> dict[str, Any]:
        """The estimates, and the scales that they were measured on."""
        fields = as_fields(self.estimates) | {
            "n_tracks": self.cells.n_tracks,
            "frame_interval": self.cells.frame_interval,
            "straightness_window": self.window,
            "direction_step": self.direction.step * self.cells.frame_interval,
            "msd_lags": list(self.spread.lags),
        }
        if self.lanes:
            shape = "curved" if self.lanes.is_curved else "straight"
            fields["lanes"] = shape if self.in_lanes else "none"
            fields["n_reversals"] = len(self.runs.reversals) if self.runs else None
            fields["reversal_distance"] = self.runs.retreat if self.runs else None
        return fields

    def per_track(self) -> pd.DataFrame:
        """A row for each track, in the order of the files, with the same measures of it alone."""
        cells = self.filmed.cells
        alone = Bootstrap.one_by_one(self.cells)
        origins = cells.origin[cells.first]
        starts = cells.points[cells.first]
        duration = cells.age[cells.last] * cells.frame_interval
        times = Displacements(self.cells, alone).direction_times(self.direction)
        table = self.tracks.labels.loc[origins].assign(
            field=cells.field[cells.first],
            first_frame=cells.frame[cells.first],
            first_x=starts.real,
            first_y=starts.imag,
            n_points=cells.n_points,
            duration=duration,
            path_length=cells.path[cells.last] - cells.path[cells.first],
            net_displacement=np.abs(cells.points[cells.last] - starts),
            **self._draws(alone),
            direction_time=np.minimum(times, duration),
            direction_time_capped=times > duration,
            reversals=np.nan,
        )
        if self.runs:
            turns = cells.track[self.runs.reversals]
            table["reversals"] = np.bincount(turns, minlength=cells.n_tracks)
        return table.sort_index()

    def _draws(self, bootstrap: Bootstrap) -> dict[str, np.ndarray]:
        """The measures that are means, for each draw of the `bootstrap`."""
        filmed = Displacements(self.filmed.cells, bootstrap)
        moves = Displacements(self.cells, bootstrap)
        step = self.direction.step
        speed = filmed.speed()
        if self.scales.axis is None:
            share = moves.axis_share(self.cells.axis if self.in_lanes else None, step)
            forward = np.full_like(speed, np.nan)
        else:
            direction = cmath.rect(1, math.radians(self.scales.axis))
            share = filmed.axis_share(np.full(self.cells.n_tracks, direction), step)
            forward = filmed.forward_migration(direction)
        if filmed.cells.is_one_dimensional:
            share = np.full_like(speed, np.nan)
        return {
            "speed": speed,
            "straightness": moves.straightness(self.window_frames),
            "axis_share": share,
            "forward_migration_index": forward,
        }


def persistence_ratio(confined: Motility, free: Motility) -> Estimate:
    """How many times as long `confined` cells keep their direction as `free` cells do."""
    over = confined.direction
    under = free.direction
    if math.isnan(over.time.ci_low) or math.isnan(under.time.ci_low):
        return Estimate()
    if under.time.is_closed and math.isfinite(over.time.value):
        usable = np.isfinite(under.draws) & (under.draws > 0) & ~np.isnan(over.draws)
        n_blocks = min(each.moves.bootstrap.n_blocks for each in (confined, free))
        return as_result(estimate(over.draws[usable] / under.draws[usable], n_blocks))
    # With a time that is only bounded, the ratio is bounded by the ends of the two intervals.
    inverse = under.time.inverse()
    return Estimate(
        math.nan, over.time.ci_low * inverse.ci_low, over.time.ci_high * inverse.ci_high
    )


def _usual_window(kinds: list[Cells]) -> float:
    """A whole number of the slower frames, which most of the tracks have room for."""
    interval = max(cells.frame_interval for cells in kinds)
    room = min(cells.reach * cells.frame_interval for cells in kinds)
    return interval * min(max(int(room / interval + 1e-6), 2), WINDOW_FRAMES)


def _check_window(window: float, kinds: dict[str, Cells], unit: str) -> None:
    for kind, cells in kinds.items():
        interval = cells.frame_interval
        longest = int(cells.age.max())
        if not 1.5 <= window / interval < longest + 0.5:
            raise InputError(
                f"must lie between two frames, {2 * interval:.3g} {unit}, and the longest {kind} "
                f"track, {longest * interval:.3g} {unit}; it is {window:g}",
                "straightness_window",
            )
