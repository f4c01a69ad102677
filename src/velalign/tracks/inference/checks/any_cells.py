"""Checks that apply to free and confined cells alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed, populations
from velalign.tracks.inference.checks.finding import Finding, rejection
from velalign.tracks.inference.covariance import MANY_ZERO_STEPS
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.inference.outcome import REPEATS, SLOWEST_FRAMES, ModelOutcome
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.motility.runs import CELL_DIAMETER_UM
from velalign.tracks.reading.units import LENGTH
from velalign.tracks.resampling import FEW_CELLS

CELL_DIAMETER_SCALED = 0.5  # in v0 P, where units are unknown
MUCH_CONTACT = 0.05
APART = 1.05  # intervals that nearly meet are widened, and not rejected
UNEQUAL, MIXED = 0.4, 0.6  # how much cells differ in persistence, to warn and to reject


@dataclass(frozen=True)
class CellChecks:
    """The checks on the cells of one `name` in a fit's `outcome`."""

    outcome: ModelOutcome
    name: str
    length_unit: str
    time_unit: str

    def all(self) -> list[Finding]:
        """Whatever any of them finds."""
        return [
            *self._poor_fit(),
            *self._frame_dependence(),
            *self._two_speeds(),
            *self._unequal_persistence(),
            *self._stage(),
            *map(Finding, self._sampling()),
            *self._contact(),
        ]

    @property
    def _cells(self) -> Cells:
        return self.outcome.main.cells[self.name]

    @property
    def _speed_unit(self) -> str:
        return f"{self.length_unit}/{self.time_unit}"

    def _poor_fit(self) -> Iterator[Finding]:
        adequacy = self.outcome.main.fits[self.name].adequacy
        if not adequacy.misfit:
            return
        curve = adequacy.correlation
        gap = f"mean squared displacement misses the model by {adequacy.misfit:.0%}"
        if curve.misfit:
            gap = f"velocity autocorrelation misses the model by {curve.misfit:.0%} of its peak"
        reason = f"Poor fit: the {self.name} cells' {gap}, more than chance explains."
        yield rejection(kind_of(self.name), f"{reason} {self._likely_cause()}")

    def _likely_cause(self) -> str:
        fit = self.outcome.main.fits[self.name]
        curve = fit.adequacy.correlation
        if (curve.high[1:] < -0.05 * curve.measured.max()).any():
            return "It turns negative, so cells go back and forth, as on a short or closed pattern."
        if lane := self.outcome.main.lanes.get(self.name):
            decay_times = lane.fit.walls[0].family.decay_times
            if fit.decay_time <= decay_times[0] * 1.001:
                return "They are less persistent than any τ allows at this P."
            if lane.fit.stripe.width and fit.decay_time >= decay_times[-1] / 1.05:
                return "They are more persistent than any τ allows at this width."
        return "A mixed population does this, and so do cells that change during the film."

    def _frame_dependence(self) -> Iterator[Finding]:
        if self.name == "free":
            key, symbol = "persistence_time", "P"
        elif self.name == next(iter(self.outcome.main.lanes)):  # all widths share one τ
            key, symbol = "tau", "τ"
        else:
            return
        found = self.outcome.main.estimates[key]
        for stride, repeat in self.outcome.repeats.items():
            again = repeat.estimates[key]
            if again.ci_low > APART * found.ci_high or APART * again.ci_high < found.ci_low:
                yield rejection(
                    kind_of(self.name),
                    f"Depends on the frame interval: from every {REPEATS[stride]} frame, {symbol} "
                    "has an interval that does not meet the one from all frames.",
                )
                return

    def _two_speeds(self) -> Iterator[Finding]:
        speeds = self._cells.mean_by_track(self.outcome.main.fits[self.name].local_speeds)
        if groups := populations.two_speeds(speeds):
            unit = self._speed_unit
            yield Finding(
                f"Two populations: {groups.slow_share:.0%} of the {self.name} cells move at about "
                f"{groups.slow:.2g} {unit} and the rest at {groups.fast:.2g} {unit}. The fit "
                "allows for that if both share P and τ. Analyse them apart to see; per_track.csv "
                "has each cell's speed."
            )

    def _unequal_persistence(self) -> Iterator[Finding]:
        main, cells = self.outcome.main, self._cells
        if self.name in main.lanes and main.lanes[self.name].survey.stripe.end_margin is not None:
            return  # fast cells meet the ends more often
        fit, window = main.fits[self.name], local_speed.window(cells, main.persistence.value)
        spread, chance = populations.unequal_persistence(
            cells, fit.local_speeds, window, fit.decay_time
        )
        reason = (
            f"Two populations: some {self.name} cells keep their direction longer than others, all "
            f"through their tracks. They differ by {spread:.0%} in how much of it they keep."
        )
        if spread > MIXED and chance < FALSE_ALARM:
            yield rejection(kind_of(self.name), reason, "Analyse the kinds of cell apart.")
        elif spread > UNEQUAL and chance < 5 * FALSE_ALARM:
            yield Finding(
                f"{reason} The result is an average, which leans to the persistent cells."
            )

    def _stage(self) -> Iterator[Finding]:
        motion = self.outcome.shared_motion.get(self.name)
        if motion is None:
            return
        topic, manner = "Drift", "steady"
        if motion.wanders:
            topic, manner = "Wandering stage", "changing"
        reason = (
            f"{topic}: {self.name} cells share a {manner} velocity of {motion.speed:.2g} "
            f"{self._speed_unit}, as when the stage moves or the cells follow a cue. It is part of "
            "what was measured."
        )
        advice = "Register the frames on a fixed mark if you can."
        if not motion.correctable:
            reason += " They are too few at a time to subtract it."
            yield rejection(kind_of(self.name), reason, advice)
        elif self.outcome.without_drift:
            yield Finding(f"{reason} The model's intervals span fits with and without it. {advice}")
        else:
            yield Finding(f"{reason} The model's fit subtracts it. {advice}")

    def _sampling(self) -> Iterator[str]:
        cells, name, persistence = self._cells, self.name, self.outcome.main.persistence.value
        if cells.n_tracks < FEW_CELLS:
            yield (
                f"Few cells: with only {cells.n_tracks} {name}, the intervals resample stretches "
                "of track and may understate how cells differ. Track more cells."
            )
        if cells.frame_interval > SLOWEST_FRAMES * persistence:
            yield (
                f"Frames too slow: {name} frames are {cells.frame_interval:.3g} {self.time_unit} "
                "apart, which is over half of P, so cells turn unseen. Film at P/4 or faster."
            )
        if cells.age.max() * cells.frame_interval < 2 * persistence:
            yield f"Short tracks: no {name} track lasts 2 P, so the fit extrapolates. Film longer."
        if cells.zero_step_fraction > MANY_ZERO_STEPS:
            yield (
                f"Many zero steps: {cells.zero_step_fraction:.0%} of {name} steps are exactly "
                "zero, as when a tracker repeats a position. The fit takes longer steps to allow "
                "for it; if the cells truly pause, v0 averages over the pauses."
            )

    def _contact(self) -> Iterator[Finding]:
        cells, main = self._cells, self.outcome.main
        if cells.is_one_dimensional:
            return  # cells in different channels would seem to overlap
        if self.length_unit in LENGTH.sizes:
            reach = CELL_DIAMETER_UM * LENGTH.factor("µm", self.length_unit)
        elif main.persistence.ci_high < math.inf:
            reach = CELL_DIAMETER_SCALED * main.estimates["speed"].value * main.persistence.value
        else:
            return  # nothing gives the scale of a cell
        # Other frames and other fields lie out of reach along two further axes.
        places = np.column_stack([cells.position / reach, 2 * cells.frame, 2 * cells.field])
        sample = places[:: 1 + len(places) // 5000]
        distances, _ = KDTree(places, balanced_tree=False).query(
            sample, [2], distance_upper_bound=1
        )
        touching = float(np.isfinite(distances).mean())
        if touching > MUCH_CONTACT:
            yield Finding(
                f"Cells in contact: {self.name} cells are within {reach:.3g} {self.length_unit} of "
                f"another for {touching:.0%} of the time, and the model is of lone cells. Leave "
                "out those that touch, unless the tracks were shifted to a common origin."
            )
