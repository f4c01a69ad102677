"""How well cells move together: the polar order and the rotation, and their reversals."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy

from velalign.analysis.moments import ORDER_THRESHOLD, ORDERED_BINDER, Moments
from velalign.analysis.pooling import Pool, Runs, places_in, pooled
from velalign.analysis.settling import FROZEN_AFTER, LONGEST_BURN_IN
from velalign.analysis.switching import reversals
from velalign.analysis.time_series import function_of_averages, mean_wait, part_means
from velalign.analysis.uncertainty import mean_interval
from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.model import Model, Run
from velalign.observables.observable import (
    Axis,
    Columns,
    Curve,
    Number,
    Remark,
    as_table,
    curve_of,
)
from velalign.observables.steady import FROZEN, TRANSIENTS, steady_average
from velalign.storage import Block
from velalign.theory.inversion import reversal_rate

if TYPE_CHECKING:
    import pandas as pd

FEWEST_REVERSALS = 5
MISSED_SHARE = 0.1  # of reversals that half the samples may miss before that is worth a warning
# A wandering heading turns the same way twice running half the time, and a circling one always.
STEADY_SHARE = 0.75
STEADY_BY_CHANCE = 0.07
TIMES_IN_A_SERIES = 50
# A longer burn-in may bring a run to this many times its planned work, or to so many cell-steps.
MOST_WORK = 8
LITTLE_WORK = 5e9
ALONG_A_LINE = ("harmonic", "wall", "ring")  # confinements


def from_radius(model: Model, block: Block) -> np.ndarray:
    """Each polarity's angle from the line that runs outwards from the centre of its own part."""
    places = places_in(block)
    return block["theta"] - np.angle(places - model.pattern.centres(places))


def _of_block(pool: Pool, block: Block) -> np.ndarray:
    """The series of OrderSeries, shaped (samples, replicas, 3)."""
    pattern = pool.model.pattern
    angle = pool.own(block["theta"])
    polar = np.sin(angle).mean(axis=-1, dtype=float)
    if not pattern.has_axis:
        polar = np.cos(angle).mean(axis=-1, dtype=float) + 1j * polar
    if pattern.is_closed:
        angle = pool.own(from_radius(pool.model, block))
    elif not pattern.has_axis:
        return np.stack([polar, polar, np.ones(polar.shape)], axis=-1)
    leading = np.sin(angle).mean(axis=-1, dtype=float)
    return np.stack([polar, leading, (np.sin(angle) ** 2).mean(axis=-1, dtype=float)], axis=-1)


class OrderSeries(NamedTuple):
    """For each replica, values at every sample. They are signed, or are vectors as x + iy.

    `leading` is the order that reverses: the rotation where there is one, and else `polar`.
    `own_square` is the mean square of one cell's part in that.
    """

    cells: int
    polar: Sequence[np.ndarray]
    leading: Sequence[np.ndarray]
    own_square: Sequence[np.ndarray]

    @property
    def is_vector(self) -> bool:
        """Whether the leading order can point any way, and not just two."""
        return np.iscomplexobj(self.leading[0])

    def powers(self) -> list[np.ndarray]:
        """For each replica, what `Moments` averages, shaped (samples, 4)."""
        sizes = map(np.abs, self.leading)
        pairs = zip(sizes, self.own_square, strict=True)
        return [np.column_stack([size, size**2, size**4, own]) for size, own in pairs]

    @property
    def moments(self) -> Moments:
        """Of the leading order, over all samples."""
        return Moments(*np.concatenate(self.powers()).mean(axis=0).tolist())

    @property
    def threshold(self) -> float:
        """The size that the order must reach, on the other side, to complete a reversal."""
        return self.moments.threshold(self.cells, is_vector=self.is_vector)

    def reversals(self, every: int = 1) -> list[np.ndarray]:
        """For each replica that reaches the threshold, whether each later sample completes one."""
        threshold = self.threshold
        found = (reversals(series[::every], threshold) for series in self.leading)
        return [events for events in found if events.size]

    def count_reversals(self, every: int = 1) -> int:
        """Over all replicas. This is the one count of a run, wherever it is shown."""
        return int(sum(events.sum() for events in self.reversals(every)))

    def turns_steadily(self) -> bool:
        """Whether a vector order comes to point backwards by circling, and not by chance."""
        threshold = self.threshold
        repeats = list[bool]()
        for series in self.leading:
            events = reversals(series, threshold)
            headings = np.unwrap(np.angle(series))[len(series) - len(events) :]
            senses = np.sign(np.diff(headings[events]))
            repeats.extend(senses[1:] == senses[:-1])
        by_chance = scipy.special.bdtrc(sum(repeats) - 1, len(repeats), 0.5)
        return sum(repeats) > STEADY_SHARE * len(repeats) and by_chance < STEADY_BY_CHANCE


def read_order(pool: Pool) -> OrderSeries:
    """Those of the cells that count."""
    pattern = pool.model.pattern
    columns = ("theta", "x", "y") if pattern.is_closed else ("theta",)
    series = pool.series(partial(_of_block, pool), *columns)
    return OrderSeries(
        pool.cells,
        polar=[one[:, 0] for one in series],
        leading=[one[:, 1].real if pattern.is_closed else one[:, 1] for one in series],
        own_square=[one[:, 2].real for one in series],
    )


def _strength(pool: Pool, label: str, series: Sequence[np.ndarray]) -> Result:
    if pool.replicas == 1 and pool.model.cells > 1:
        pool.doubt(
            "one start",
            "the intervals come from one start, and hold for that start only, as another may "
            "settle in another state; simulate 8 or more replicas, or use `velalign measure`",
        )
    sizes = [np.abs(one).round(6) for one in series]  # the rest is float32's rounding
    return steady_average(pool, label, sizes, (0, 1))


def _polar_order(pool: Pool) -> Result:
    return _strength(pool, "polar order", pool.once(read_order).polar)


def _rotation(pool: Pool) -> Result:
    return _strength(pool, "rotation", pool.once(read_order).leading)


def transient_of_order(pool: Pool) -> str | None:
    """The first of the TRANSIENTS that either order shows, or None."""
    found = [_polar_order(pool).transient]
    if pool.model.pattern.is_closed:
        found.append(_rotation(pool).transient)
    return next((transient for transient in TRANSIENTS if transient in found), None)


def with_longer_burn_in(folder: Path) -> Run | None:
    """The run to make in place of this one, if its order has not settled, and may yet do so."""
    pool = Pool(folder)
    run = pool.runs[0]
    transient = transient_of_order(pool)
    age = (run.burn_in or 0.0) + pool.duration
    if not transient or (transient == FROZEN and age >= FROZEN_AFTER):
        return None
    longer = run.with_burn_in(round(2 * age))
    is_affordable = longer.cell_steps <= max(MOST_WORK * run.as_requested().cell_steps, LITTLE_WORK)
    return longer if is_affordable and 2 * age <= LONGEST_BURN_IN else None


def one_cell_reversal_time(model: Model) -> float:
    """One over the paper's reversal rate, for one cell in a narrow channel, or NaN."""
    if model.is_typed or model.kinds or model.angular_noise != 1:
        return math.nan
    try:
        return 1 / reversal_rate(model.tau, law=model.law)
    except InputError:
        return math.nan


def _wait_for_reversal(pool: Pool, series: OrderSeries) -> Estimate:
    events = series.reversals()
    count = series.count_reversals()
    if not events:
        return Estimate.at_least(0.0)
    time = mean_wait(events).scaled(pool.interval)
    if count < FEWEST_REVERSALS:
        return Estimate.at_least(time.ci_low)
    if count - series.count_reversals(every=2) > max(MISSED_SHARE * count, FEWEST_REVERSALS):
        pool.doubt(
            "sampling",
            f"samples {pool.interval:g} apart miss reversals, so the reversal time is too long; "
            "simulate with a shorter sample interval",
        )
    return time


def _reversal_time(pool: Pool) -> Result:
    series = pool.once(read_order)
    details: dict[str, Any] = {
        "reversals": series.count_reversals(),
        "reversal_threshold": series.threshold,
        "ordered": series.moments.is_ordered(series.cells, is_vector=series.is_vector),
    }
    if not details["ordered"]:
        return Result.from_estimate(Estimate(), "no order", **details)
    if series.is_vector and series.turns_steadily():
        return Result.from_estimate(Estimate(), "turns steadily", **details | {"reversals": 0})
    return Result.from_estimate(_wait_for_reversal(pool, series), **details)


def _binder(pool: Pool) -> Result:
    powers = pool.once(read_order).powers()
    found = function_of_averages(lambda means: Moments(*means).binder, powers)
    return Result.from_estimate(found.clipped(-math.inf, ORDERED_BINDER))


def _susceptibility(pool: Pool) -> Result:
    powers = pool.once(read_order).powers()
    found = function_of_averages(lambda means: Moments(*means).susceptibility(pool.cells), powers)
    return Result.from_estimate(found.clipped(0, math.inf))


def _time_series(pool: Pool) -> Columns:
    samples = pool.intervals + 1
    times = part_means(pool.interval * np.arange(samples), TIMES_IN_A_SERIES)
    sizes = (np.abs(one[:samples]) for one in pool.once(read_order).leading)
    means = np.array([part_means(size, TIMES_IN_A_SERIES) for size in sizes])
    orders = (mean_interval(starts).clipped(0, 1) for starts in means.T)
    return curve_of("time", "order", dict(zip(times, orders, strict=True)))


def order_series(runs: Runs) -> "pd.DataFrame":
    """The order of one run at every sample, or of several runs that differ only in seed.

    The columns are `seed`, `replica`, `time` (in P) and `polar_order`, which in a channel is the
    signed mean of sin θ. Elsewhere it is |mean p|, and its direction is the angle `heading`. A
    closed pattern also has the signed `rotation`, which is positive anticlockwise.

    >>> ring = velalign.Model(tau=0.3, geometry="ring", pattern_radius=5, kappa=100, cells=10)
    >>> series = velalign.order_series(velalign.simulate(velalign.Run(model=ring, time=20)))
    >>> list(series), len(series)
    (['seed', 'replica', 'time', 'polar_order', 'heading', 'rotation'], 11)
    """
    with pooled(runs) as pool:
        series = read_order(pool)
    seeds, replicas = np.transpose(
        [(run.seed, replica) for run in pool.runs for replica in range(run.n_replicas)]
    )
    lengths = list(map(len, series.polar))
    polar = np.concatenate(series.polar)
    columns = {
        "seed": np.repeat(seeds, lengths),
        "replica": np.repeat(replicas, lengths),
        "time": np.concatenate([np.arange(length) for length in lengths]) * pool.interval,
        "polar_order": polar,
    }
    if not pool.model.pattern.has_axis:
        columns |= {"polar_order": np.abs(polar), "heading": np.angle(polar)}
    if pool.model.pattern.is_closed:
        columns["rotation"] = np.concatenate(series.leading)
    return as_table(columns)


def _needs_a_closed_pattern(model: Model) -> str | None:
    if model.pattern.is_closed:
        return None
    return f"cells circle only on a closed pattern, and not in a {model.geometry}; see polar_order"


OBSERVABLES = [
    Number(
        name="polar_order",
        meaning="The time average of |mean p|, or in a channel of |mean sin θ|. N independent "
        "cells in a box give √(π/4N) by chance.",
        label="polar order",
        scale="fraction",
        threshold=ORDER_THRESHOLD,
        compute=_polar_order,
    ),
    Number(
        name="rotation",
        meaning="On a disc, ring or shape, the time average of |mean r̂ × p|, about the centre of "
        "each cell's own part.",
        label="rotation",
        scale="fraction",
        threshold=ORDER_THRESHOLD,
        compute=_rotation,
        objection=_needs_a_closed_pattern,
    ),
    Number(
        name="reversal_time",
        meaning="The mean time between reversals of m, which is the rotation where there is one, "
        "and else the polar order.",
        label="reversal time ($P$)",
        scale="log",
        compute=_reversal_time,
        details=("reversals", "reversal_threshold", "ordered"),
        ringed=Remark(
            lambda rows: (
                rows["reversal_time"].notna() & (rows["reversal_threshold"] < ORDER_THRESHOLD)
            ),
            f"reversals between ± the mean order, and not ±{ORDER_THRESHOLD}",
        ),
        baseline=Remark(
            lambda rows: rows["one_cell_reversal_time"].where(
                rows["confinement"].isin(ALONG_A_LINE)
            ),
            "one cell in a narrow channel, in theory",
        ),
    ),
    Number(
        name="binder",
        meaning="Binder's cumulant 1 − ⟨m⁴⟩/3⟨m²⟩². It is 2/3 in order, and in disorder 1/3 in a "
        "box and 0 on other patterns.",
        label="Binder's cumulant",
        compute=_binder,
    ),
    Number(
        name="susceptibility",
        meaning="N(⟨m²⟩ − ⟨|m|⟩²).",
        label="susceptibility",
        compute=_susceptibility,
    ),
    Curve(
        name="time_series",
        meaning="|m| over time, averaged over the starts. `velalign.order_series` gives each "
        "start's own, with its sign.",
        columns=("time", "order", "ci_low", "ci_high"),
        x=Axis("time", "time after the burn-in ($P$)"),
        y=Axis("order", "order", "fraction"),
        compute=_time_series,
        is_steady=False,
    ),
]
