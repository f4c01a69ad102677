"""What the cells did: measures that need no model, and so are never withheld."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.motility.displacement import Band, DirectionLoss, Displacements, Spread
from velalign.tracks.motility.runs import Runs, count_runs, usual_retreat
from velalign.tracks.quantities import as_fields
from velalign.tracks.resampling import Bootstrap, estimate

WINDOW_FRAMES = 20


@dataclass(frozen=True, eq=False)
class Motility:
    """The measures of one kind of cell, each taken when it is first asked for.

    Straightness is over `window_frames`. Cells in lanes have the `retreat` that ends a run.
    """

    moves: Displacements
    window_frames: int
    retreat: float | None

    @property
    def cells(self) -> Cells:
        """All the tracks of this kind."""
        return self.moves.cells

    @property
    def window(self) -> float:
        """The time over which straightness is measured."""
        return self.window_frames * self.cells.frame_interval

    @cached_property
    def speed(self) -> Estimate:
        """Path over time."""
        return self.moves.speed()

    @cached_property
    def straightness(self) -> Estimate:
        """Net displacement over path."""
        return self.moves.straightness(self.window_frames)

    @cached_property
    def spread(self) -> Spread:
        """The diffusivity and the MSD's exponent."""
        is_along_a_line = self.retreat is not None or self.cells.is_one_dimensional
        return self.moves.spread(dimensions=1 if is_along_a_line else 2)

    @cached_property
    def direction(self) -> DirectionLoss:
        """The time over which direction is lost."""
        return self.moves.direction_loss()

    @cached_property
    def runs(self) -> Runs | None:
        """The reversals in lanes, and the runs between them."""
        if self.retreat is None:
            return None
        return count_runs(self.cells, self.moves.bootstrap, self.retreat)

    @cached_property
    def curves(self) -> dict[str, Band]:
        """The MSD, the autocorrelation of direction and the straightness, over the lag."""
        return {
            "msd": self.moves.msd_curve(),
            "direction": self.direction.curve,
            "straightness": self.moves.straightness_curve(self.window_frames),
        }

    @property
    def estimates(self) -> dict[str, Estimate]:
        """By their keys in the JSON."""
        found = {
            "speed": self.speed,
            "straightness": self.straightness,
            "direction_time": self.direction.time,
            "diffusivity": self.spread.diffusivity,
            "msd_exponent": self.spread.exponent,
        }
        if self.runs:
            found["counted_reversal_rate"] = self.runs.rate
            found["run_duration"] = self.runs.mean_duration
            found["run_length"] = self.runs.mean_length
        return found

    def summary(self) -> dict[str, Any]:
        """The estimates, and the scales that they were measured on."""
        fields = as_fields(self.estimates) | {
            "n_tracks": self.cells.n_tracks,
            "frame_interval": self.cells.frame_interval,
            "straightness_window": self.window,
            "direction_step": self.direction.step,
            "msd_lags": list(self.spread.lags),
        }
        if self.runs:
            fields["n_reversals"] = len(self.runs.reversals)
            fields["reversal_distance"] = self.runs.retreat
        return fields


def measure_motility(
    tracks: dict[str, Tracks], window: float | None, retreat: float | None, seed: int | None
) -> dict[str, Motility]:
    """Measure the "confined" and "free" `tracks`, which share their units.

    `window` is the time for the straightness, and `retreat` the length that makes a reversal. None
    chooses them from the tracks. `seed` is the bootstrap's.
    """
    moves = {}
    for kind in tracks:
        cells = Cells.of(tracks[kind])
        moves[kind] = Displacements(cells, Bootstrap.of(cells, int(kind == "free"), seed))
    if window is None:
        window = _usual_window(list(moves.values()))
    else:
        _check_window(window, moves, next(iter(tracks.values())).time_unit)

    found = {}
    for kind, each in moves.items():
        distance = None
        if kind == "confined":
            distance = retreat or usual_retreat(each.cells, tracks[kind].length_unit)
        frames = max(round(window / each.cells.frame_interval), 2)
        found[kind] = Motility(each, frames, distance)
    return found


def persistence_ratio(measured: dict[str, Motility]) -> Estimate:
    """How many times as long confined cells keep their direction as free cells do."""
    if len(measured) < 2:
        return Estimate()
    confined, free = measured["confined"].direction, measured["free"].direction
    if math.isnan(confined.time.ci_low) or math.isnan(free.time.ci_low):
        return Estimate()
    if free.time.is_closed and math.isfinite(confined.time.value):
        assert confined.draws is not None and free.draws is not None
        usable = np.isfinite(free.draws) & (free.draws > 0)
        n_blocks = min(each.moves.bootstrap.n_blocks for each in measured.values())
        return estimate(confined.draws[usable] / free.draws[usable], n_blocks)
    # With a time that is only bounded, the ratio is bounded by the ends of the two intervals.
    low, high = 0.0, math.inf
    if free.time.ci_high < math.inf and confined.time.ci_low < math.inf:
        low = confined.time.ci_low / free.time.ci_high
    if free.time.ci_low > 0 and confined.time.ci_high < math.inf:
        high = confined.time.ci_high / free.time.ci_low
    return Estimate(math.nan, low, high)


def _usual_window(moves: list[Displacements]) -> float:
    """A whole number of the slower frames, which most of the tracks have room for."""
    interval = max(each.cells.frame_interval for each in moves)
    room = min(each.reach * each.cells.frame_interval for each in moves)
    return interval * min(max(int(room / interval + 1e-6), 2), WINDOW_FRAMES)


def _check_window(window: float, moves: dict[str, Displacements], unit: str) -> None:
    for kind, each in moves.items():
        interval, longest = each.cells.frame_interval, int(each.cells.age.max())
        if not 1.5 <= window / interval < longest + 0.5:
            raise InputError(
                f"must lie between two frames, {2 * interval:.3g} {unit}, and the longest {kind} "
                f"track, {longest * interval:.3g} {unit}; it is {window:g}",
                "straightness_window",
            )
