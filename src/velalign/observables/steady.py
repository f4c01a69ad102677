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
NARROWEST = 1e-5  # share of the value, for which rounding leaves room even without noise


def _lasting_difference(series: Series, negligible: float) -> Settling | None:
    shortest = min(map(len, series))
    if len(series) == 1 or shortest < PARTS:
        return None
    means = np.transpose([part_means(one[:shortest], PARTS) for one in series])
    settling = Settling.of(means, negligible)
    return settling if settling.remembers else None


def step_share(pool: Pool, rate: float | None = None) -> float:
    """A bound on the relative bias of Euler's steps, in what changes at that `rate`.

    By default it is the rate at which cells turn. It is 0 for `measure`, which has its own.
    """
    if pool.is_for_measure:
        return 0.0
    taus = [kind["tau"] for kind in pool.model.numbers_by_kind()]
    return pool.dt * (rate or pool.model.angular_noise + 1 / min(taus))


def steady_average(
    pool: Pool,
    label: str,
    series: Series,
    limits: tuple[float, float] = (-math.inf, math.inf),
    share: float = 0.0,
    rounding: float = 0.0,
) -> Result:
    """The mean of one series from each replica, with the interval cut to the possible `limits`.

    The interval is widened by a `share` of the value for bias, and by `rounding` in its units.

    Its field `transient` is DRIFTING, and it then has no interval; or STARTS_APART or FROZEN, and
    the interval is that of the mean over random starts; or None.
    `label` names it in the doubts.
    """
    average = time_average(series)
    negligible = max(
        NEGLIGIBLE * np.mean([np.abs(one).mean() for one in series]), ROUNDING + rounding
    )
    early, late = drift(series) or (0.0, 0.0)
    if (samples := max(map(len, series))) < DRIFT_PARTS:
        pool.doubt(
            "too short",
            f"a replica's samples ({samples}) are too few to show whether it has settled; "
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
    allowance = abs(late - early) + share * abs(average.value) + rounding
    reach = np.maximum(average.half_width + allowance, NARROWEST * abs(average.value))
    average = Estimate.around(average.value, float(reach))
    average = average.clipped(*limits)
    if apart := _lasting_difference(series, negligible):
        if pool.is_for_measure:
            outcome = "this is the mean over random starts"
        elif apart.is_frozen:
            outcome = "there is no single state; `velalign measure` gives the mean over starts"
        else:
            outcome = "they may not have settled; use a longer burn-in, or `velalign measure`"
        pool.doubt(
            NOT_SETTLED,
            f"the starts stay apart, with the {label} from {apart.lowest:.3g} to "
            f"{apart.highest:.3g}, so {outcome}",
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
