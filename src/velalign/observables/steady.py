"""Time averages that check whether there was a steady state to average over."""

import math

import numpy as np

from velalign.analysis.pooling import Pool
from velalign.analysis.settling import PARTS, Settling
from velalign.analysis.time_series import DRIFT_PARTS, Series, drift, part_means, time_average
from velalign.base.estimate import Estimate
from velalign.base.result import Result

NOT_SETTLED = "not settled"
TRANSIENTS = DRIFTING, STARTS_APART, FROZEN = "drifting", "starts apart", "frozen"
NEGLIGIBLE = 0.01  # a change, or a lasting difference between starts, as a share of the size
ROUNDING = 1e-6  # of float32


def _lasting_difference(series: Series, negligible: float) -> Settling | None:
    shortest = min(map(len, series))
    if len(series) == 1 or shortest < PARTS:
        return None
    means = np.transpose([part_means(one[:shortest], PARTS) for one in series])
    settling = Settling.of(means, negligible)
    return settling if settling.remembers else None


def steady_average(
    pool: Pool, label: str, series: Series, limits: tuple[float, float] = (-math.inf, math.inf)
) -> Result:
    """The mean of one series from each replica, with the interval cut to the possible `limits`.

    Its field `transient` is DRIFTING, and it then has no interval; or STARTS_APART or FROZEN, and
    the interval is that of the mean over random starts; or None.
    `label` names it in the doubts.
    """
    average = time_average(series)
    negligible = max(NEGLIGIBLE * np.mean([np.abs(one).mean() for one in series]), ROUNDING)
    early, late = drift(series) or (0.0, 0.0)
    if (samples := max(map(len, series))) < DRIFT_PARTS:
        pool.doubt(
            "too short",
            f"{samples} samples in a replica are too few to show whether it has settled; "
            "simulate for longer, or with a shorter sample interval",
        )
    if abs(late - early) > negligible:
        pool.doubt(
            NOT_SETTLED,
            f"the {label} is still drifting, from {early:.3g} in the first fifth to {late:.3g} in "
            "the last half, so it has no interval; simulate with a longer burn-in",
        )
        return Result.from_estimate(Estimate(average.value), NOT_SETTLED, transient=DRIFTING)
    # A change too small to matter can still be larger than the noise.
    average = Estimate.around(average.value, average.half_width + abs(late - early))
    average = average.clipped(*limits)
    if apart := _lasting_difference(series, negligible):
        pool.doubt(
            NOT_SETTLED,
            f"the starts stay apart, with a {label} of {apart.lowest:.3g} to {apart.highest:.3g}, "
            "so they may not have settled; simulate with a longer burn-in, or use "
            "`velalign measure`",
        )
        transient = FROZEN if apart.is_frozen else STARTS_APART
        return Result.from_estimate(average, NOT_SETTLED, transient=transient)
    if math.isnan(average.ci_low):
        pool.doubt(
            "too short",
            f"the {label} has no interval, as the run is too short beside the time over which it "
            "changes; simulate for longer, or with more replicas or seeds",
        )
    return Result.from_estimate(average, transient=None)
