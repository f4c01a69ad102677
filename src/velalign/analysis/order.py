"""The collective order of simulated runs, how long its direction lasts, and their structure."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from velalign.analysis import observables
from velalign.analysis.moments import ORDERED_BINDER, Moments
from velalign.analysis.order_parameters import OrderSeries
from velalign.analysis.pooling import SAME_CLOCK, Pool, Runs, pooled
from velalign.analysis.settling import PARTS, Settling
from velalign.analysis.spatial import PairCorrelation, velocity_correlations
from velalign.analysis.structure import ClusterShare, NumberFluctuation, structure
from velalign.analysis.time_series import (
    DRIFT_PARTS,
    Series,
    drift,
    function_of_averages,
    mean_wait,
    part_means,
    time_average,
)
from velalign.analysis.uncertainty import mean_interval, student_factor
from velalign.base.errors import AccuracyWarning
from velalign.base.estimate import Estimate

FEWEST_REVERSALS = 5
MISSED_SHARE = 0.1  # of reversals that half the samples may miss before that is worth a warning
NEGLIGIBLE = 0.01  # a lasting difference between the starts, as a share of the order
TIMES_IN_A_SERIES = 50
MOST_HELD = 2_000_000  # positions in memory, which limits the MSD's longest lag
ONE_START = (
    "the intervals come from one start, and hold for that start only, as another may settle in "
    "another state; simulate 8 or more replicas, or use `velalign measure`"
)

Limits = tuple[float, float]


class OrderAtTime(NamedTuple):
    """The size of the order that reverses, about a `time` after the burn-in, over the starts."""

    time: float
    order: float
    ci_low: float
    ci_high: float


class Displacement(NamedTuple):
    """The mean squared displacement over a `lag`."""

    lag: float
    msd: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Order:
    """Time averages of many cells, each with its 95% interval. See docs/collective.md.

    `polar_order` is that of |mean p|, or in a channel of |mean sin θ|. `rotation` is that of
    |mean r̂ × p| on a closed pattern, and NaN elsewhere. `binder`, `susceptibility` and
    `time_series` are of the rotation, or else the polar order. `reversal_time` is the mean time
    between its passages from +`reversal_threshold` to the negative or back. With too few
    `reversals` it is NaN, and its interval starts at a lower bound. Cells that are not `ordered`
    have neither. The `relative_` curves are in the frame of the cells' centre of mass.
    """

    polar_order: float
    polar_order_ci: Limits
    rotation: float
    rotation_ci: Limits
    reversal_time: float
    reversal_time_ci: Limits
    reversals: int
    reversal_threshold: float
    drifting: bool
    total_time: float
    replicas: int
    velocity_correlation: tuple[PairCorrelation, ...]
    warnings: tuple[str, ...]
    ordered: bool
    settled: bool  # neither drifting, nor with starts that stay apart
    binder: float
    binder_ci: Limits
    susceptibility: float
    susceptibility_ci: Limits
    psi6: float
    psi6_ci: Limits
    global_psi6: float
    global_psi6_ci: Limits
    largest_cluster: float
    largest_cluster_ci: Limits
    time_series: tuple[OrderAtTime, ...]
    cluster_sizes: tuple[ClusterShare, ...]
    number_fluctuations: tuple[NumberFluctuation, ...]
    relative_velocity_correlation: tuple[PairCorrelation, ...]
    relative_msd: tuple[Displacement, ...]


# Its fields that hold points, each of which is a place, a value and the ends of an interval.
CURVES = (
    "velocity_correlation",
    "relative_velocity_correlation",
    "relative_msd",
    "time_series",
    "cluster_sizes",
    "number_fluctuations",
)


class _Strength(NamedTuple):
    average: Estimate
    drifts: bool
    starts_stay_apart: bool


def _lasting_difference(sizes: Series) -> Settling | None:
    shortest = min(map(len, sizes))
    if len(sizes) == 1 or shortest < PARTS:
        return None
    means = np.transpose([part_means(one[:shortest], PARTS) for one in sizes])
    settling = Settling.of(means, NEGLIGIBLE * means.mean())
    return settling if settling.remembers else None


def _strength(label: str, series: Series, doubts: list[str]) -> _Strength:
    sizes = [np.abs(one).round(6) for one in series]  # the rest is float32's rounding
    average, change, apart = time_average(sizes), drift(sizes), _lasting_difference(sizes)
    if change:
        doubts.append(
            f"the {label} is still drifting, from {change[0]:.3g} in the first fifth to "
            f"{change[1]:.3g} in the last half; simulate with a longer burn-in"
        )
    elif apart:
        doubts.append(
            f"the starts stay apart, with a {label} of {apart.lowest:.3g} to {apart.highest:.3g}, "
            "so they may not have settled; simulate with a longer burn-in, or use "
            "`velalign measure`"
        )
    if math.isnan(average.ci_low):
        doubts.append(
            f"the {label} has no interval, as the run is too short beside the time over which it "
            "changes; simulate for longer, or with more replicas or seeds"
        )
    return _Strength(average.clipped(0, 1), bool(change), bool(apart))


def _reversal_time(series: OrderSeries, spacing: float, doubts: list[str]) -> Estimate:
    if not series.is_ordered:
        return Estimate()
    events, count = series.reversals(), series.count_reversals()
    if not events:
        return Estimate(math.nan, 0.0, math.inf)
    time = Estimate(*(spacing * samples for samples in mean_wait(events)))
    if count < FEWEST_REVERSALS:
        return Estimate(math.nan, time.ci_low, math.inf)
    if count - series.count_reversals(every=2) > max(MISSED_SHARE * count, FEWEST_REVERSALS):
        doubts.append(
            f"samples {spacing:g} apart miss reversals, so the reversal time is too long; "
            "simulate with a shorter sample interval"
        )
    return time


def _fluctuations(series: OrderSeries) -> dict[str, Estimate]:
    powers = series.powers()
    binder = function_of_averages(lambda means: Moments(*means).binder, powers)
    chi = function_of_averages(lambda means: Moments(*means).susceptibility(series.cells), powers)
    return {
        "binder": binder.clipped(-math.inf, ORDERED_BINDER),
        "susceptibility": chi.clipped(0, math.inf),
    }


def _time_series(series: Series, spacing: float) -> tuple[OrderAtTime, ...]:
    samples = min(map(len, series))
    times = part_means(spacing * np.arange(samples), TIMES_IN_A_SERIES)
    means = np.array([part_means(np.abs(one[:samples]), TIMES_IN_A_SERIES) for one in series])
    averages = (mean_interval(starts).clipped(0, 1) for starts in means.T)
    return tuple(OrderAtTime(time, *it) for time, it in zip(times.tolist(), averages, strict=True))


def _relative_msd(pool: Pool) -> tuple[Displacement, ...]:
    run = min((run for _, run in pool), key=lambda run: run.steps)
    lags = min(run.steps // run.sample_steps // 2, MOST_HELD // max(run.model.cells, 1024))
    if run.model.cells == 1 or not lags:
        return ()
    sources, longest = [source for source, _ in pool], lags * run.sample_steps * run.dt
    curve = observables.msd(sources, longest_lag=longest, subtract_drift=True)
    reach = student_factor(curve["replicas"][0]) * curve["error"]
    columns = curve["lag"], curve["msd"], (curve["msd"] - reach).clip(0), curve["msd"] + reach
    return tuple(map(Displacement, *columns))


def measure_order(runs: Runs) -> Order:
    """As `order`, but its warnings are only kept in the result."""
    pool, doubts = pooled(runs, SAME_CLOCK), list[str]()
    series, run = OrderSeries.of(pool), pool[0][1]
    spacing = run.sample_steps * run.dt
    if len(series.leading) == 1 and run.model.cells > 1:
        doubts.append(ONE_START)
    if (samples := max(map(len, series.leading))) < DRIFT_PARTS:
        doubts.append(
            f"{samples} samples in a replica are too few to show whether the order has settled; "
            "simulate for longer, or with a shorter sample interval"
        )
    strengths = {"polar_order": _strength("polar order", series.polar, doubts)}
    if run.model.pattern.is_closed:
        strengths["rotation"] = _strength("rotation", series.leading, doubts)
    averages = {"rotation": Estimate()} | {name: it.average for name, it in strengths.items()}
    averages["reversal_time"] = _reversal_time(series, spacing, doubts)
    arranged = structure(pool)
    for name in ("psi6", "global_psi6", "largest_cluster"):
        averages[name] = getattr(arranged, name)
    correlation, relative_correlation = velocity_correlations(pool)
    return Order(
        **{
            k: v
            for n, e in (averages | _fluctuations(series)).items()
            for k, v in e.fields(n).items()
        },
        reversals=series.count_reversals(),
        reversal_threshold=series.threshold,
        ordered=series.is_ordered,
        drifting=any(it.drifts for it in strengths.values()),
        settled=not any(it.drifts or it.starts_stay_apart for it in strengths.values()),
        total_time=math.fsum(run.time for _, run in pool),
        replicas=len(series.leading),
        time_series=_time_series(series.leading, spacing),
        cluster_sizes=arranged.cluster_sizes,
        number_fluctuations=arranged.number_fluctuations,
        velocity_correlation=correlation,
        relative_velocity_correlation=relative_correlation,
        relative_msd=_relative_msd(pool),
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
