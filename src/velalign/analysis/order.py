"""The collective order of simulated runs, and how long its direction lasts."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from velalign import storage
from velalign.analysis.pooling import SAME_CLOCK, Runs, pooled
from velalign.analysis.spatial import PairCorrelation, velocity_correlation
from velalign.analysis.switching import ORDER_THRESHOLD, collective_order, reversals
from velalign.analysis.time_series import DRIFT_PARTS, Series, drift, mean_wait, time_average
from velalign.base.errors import AccuracyWarning
from velalign.model import Model, Run
from velalign.storage import Block, Source

FEWEST_REVERSALS = 5
MISSED_SHARE = 0.1  # of reversals that half the samples may miss before that is worth a warning

Interval = tuple[float, float]
UNDEFINED = (math.nan, math.nan)


@dataclass(frozen=True)
class Order:
    """Time averages of many cells, each with its 95% interval. See docs/collective.md.

    `polar_order` is that of |mean p|, or in a channel of |mean sin θ|. `rotation` is that of
    |mean r̂ × p| on a disc or ring, and NaN elsewhere. `reversal_time` is the mean time between
    passages of the rotation, or else the polar order, from +`reversal_threshold` to its negative or
    back. With too few `reversals` it is NaN, and its interval starts at a lower bound.
    """

    polar_order: float
    polar_order_ci: Interval
    rotation: float
    rotation_ci: Interval
    reversal_time: float
    reversal_time_ci: Interval
    reversals: int
    reversal_threshold: float
    drifting: bool
    total_time: float
    replicas: int
    velocity_correlation: tuple[PairCorrelation, ...]
    warnings: tuple[str, ...]


def _of_block(model: Model, block: Block) -> dict[str, np.ndarray]:
    """The signed or vector orders, each shaped (samples, replicas)."""
    shape = (len(block["step"]), -1, model.cells)
    theta = block["theta"].reshape(shape)
    polar = collective_order(theta)
    if model.pattern.has_axis:
        return {"polar_order": polar}
    orders = {"polar_order": np.cos(theta).mean(axis=-1, dtype=float) + 1j * polar}
    if model.pattern.is_round:
        outwards = np.arctan2(block["y"], block["x"]).reshape(shape)
        orders["rotation"] = collective_order(theta - outwards)
    return orders


def order_series(pool: Sequence[tuple[Source, Run]]) -> dict[str, list[np.ndarray]]:
    """Each order's series from each replica. The last of the orders is the one that reverses."""
    sources, (run, *_) = zip(*pool, strict=True)
    names = ("theta", "x", "y") if run.model.pattern.is_round else ("theta",)
    series: dict[str, list[np.ndarray]] = {}
    for blocks in storage.evenly_spaced(sources, run.sample_steps, math.inf, *names):
        parts = [_of_block(run.model, block) for block in blocks]
        for name in parts[0]:
            series.setdefault(name, []).extend(np.concatenate([part[name] for part in parts]).T)
    return series


class _Strength(NamedTuple):
    value: float
    interval: Interval
    drifting: bool


def _strength(name: str, series: Series, doubts: list[str]) -> _Strength:
    sizes = [np.abs(one).round(6) for one in series]  # the rest is float32's rounding
    label = name.replace("_", " ")
    value, low, high = time_average(sizes)
    if change := drift(sizes):
        doubts.append(
            f"the {label} is still drifting, from {change[0]:.3g} in the first fifth to "
            f"{change[1]:.3g} in the last half; simulate with a longer burn-in"
        )
    if math.isnan(low):
        doubts.append(
            f"the {label} has no interval, as the run is too short beside the time over which it "
            "changes; simulate for longer, or with more replicas or seeds"
        )
        return _Strength(value, UNDEFINED, bool(change))
    return _Strength(value, (max(low, 0.0), min(high, 1.0)), bool(change))


def _reversal_time(
    series: Series, threshold: float, spacing: float, doubts: list[str]
) -> tuple[float, Interval, int]:
    events = [found for one in series if (found := reversals(one, threshold)).size]
    if not events:
        return math.nan, (0.0, math.inf), 0
    value, low, high = (spacing * samples for samples in mean_wait(events))
    count = int(sum(one.sum() for one in events))
    if count < FEWEST_REVERSALS:
        return math.nan, (low, math.inf), count
    missed = count - sum(reversals(one[::2], threshold).sum() for one in series)
    if missed > max(MISSED_SHARE * count, FEWEST_REVERSALS):
        doubts.append(
            f"samples {spacing:g} apart miss reversals, so the reversal time is too long; "
            "simulate with a shorter sample interval"
        )
    return value, (low, high), count


def measure_order(runs: Runs) -> Order:
    """As `order`, which also issues the warnings."""
    pool, doubts = pooled(runs, SAME_CLOCK), list[str]()
    series, run = order_series(pool), pool[0][1]
    if (samples := max(map(len, series["polar_order"]))) < DRIFT_PARTS:
        doubts.append(
            f"{samples} samples in a replica are too few to show whether the order has settled; "
            "simulate for longer, or with a shorter sample interval"
        )
    strengths = {name: _strength(name, one, doubts) for name, one in series.items()}
    polar = strengths["polar_order"]
    rotation = strengths.get("rotation", _Strength(math.nan, UNDEFINED, False))
    reversing = list(series)[-1]
    # A weak order would seldom reach a fixed threshold, and so would seem never to reverse.
    threshold = min(ORDER_THRESHOLD, strengths[reversing].value)
    time, interval, count = _reversal_time(
        series[reversing], threshold, run.sample_steps * run.dt, doubts
    )
    return Order(
        polar_order=polar.value,
        polar_order_ci=polar.interval,
        rotation=rotation.value,
        rotation_ci=rotation.interval,
        reversal_time=time,
        reversal_time_ci=interval,
        reversals=count,
        reversal_threshold=threshold,
        drifting=polar.drifting or rotation.drifting,
        total_time=math.fsum(run.time for _, run in pool),
        replicas=len(series[reversing]),
        velocity_correlation=velocity_correlation(pool),
        warnings=tuple(doubts),
    )


def order(runs: Runs) -> Order:
    """The collective order of one run, or of several that differ only in seed.

    A run is a folder, or what `simulate` or `load` returned. Doubts are issued as warnings.

    >>> ring = velalign.Model(tau=0.3, geometry="ring", pattern_radius=5, kappa=100, cells=10)
    >>> run = velalign.Run(model=ring, time=2400, dt=1e-3, replicas=8, sample_interval=0.5)
    >>> round(velalign.order(velalign.simulate(run)).rotation, 1)
    0.7
    """
    result = measure_order(runs)
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result
