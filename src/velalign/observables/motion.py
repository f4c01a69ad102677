"""How far cells get: their MSD and velocity autocorrelation, their diffusivity and their drift."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from velalign import storage
from velalign.analysis import lags as lagged
from velalign.analysis.pooling import Pool, Runs, places_in, pooled
from velalign.analysis.uncertainty import mean_interval
from velalign.base.errors import InputError, positive
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.model import Model
from velalign.model.velocity import STATE, velocities
from velalign.observables.observable import (
    CURVE_ERRORS,
    Axis,
    Columns,
    Curve,
    Number,
    as_table,
    mean_curve,
    needs_neighbours,
)
from velalign.observables.steady import NOT_SETTLED
from velalign.observables.turnaround import correlation_time, euler_doubt, needs_an_open_channel
from velalign.storage import Block
from velalign.theory import exact

if TYPE_CHECKING:
    import pandas as pd

LAG = Axis("lag", "lag $t$ ($P$)", "log")
LAGS_PER_DECADE = 10
MOST_HELD = 2_000_000  # positions of many cells in memory, which limits their longest lag
# In correlation times. The slope between them falls short of 2D by under 0.5%.
SLOPE_FROM = 4
SLOPE_TO = 8
SETTLING = 5  # correlation times, after which under 1% of the start is left


class Lagged(NamedTuple):
    """A curve over lags: the mean of `of_pair`, for the `vectors` of two samples a lag apart."""

    column: str
    of_pair: lagged.OfPair
    vectors: Callable[[Model, Block], np.ndarray]
    is_relative: bool = False  # to the mean over the cells

    def per_replica(
        self, pool: Pool, groups: Iterator[Iterator[Block]], lags: np.ndarray
    ) -> np.ndarray:
        """Shaped (replicas, lags), at whole numbers of the groups' samples."""

        def values(block: Block) -> np.ndarray:
            own = pool.own(self.vectors(pool.model, block))
            if self.is_relative:
                own = own - own.mean(axis=2, keepdims=True)
            return own.reshape(len(own), -1)

        per_cell = lagged.lag_means(groups, self.of_pair, lags, values)
        return per_cell.reshape(-1, pool.cells, len(lags)).mean(axis=1)


DISPLACEMENT = Lagged("msd", lagged.squared_displacement, lambda _, block: places_in(block))
ALONG = Lagged("msd_along", lagged.squared_displacement, lambda _, block: block["y"])
VELOCITY = Lagged("autocorrelation", lagged.dot_product, velocities)


def _longest_lag(pool: Pool, asked: float | None) -> float:
    if asked is not None:
        if positive(asked, "longest_lag") > pool.duration + pool.dt / 2:
            reason = f"is longer than a replica; use {pool.duration:g} or less"
            raise InputError(reason, "longest_lag")
        return asked
    longest = max(pool.duration / 2, min(pool.duration, pool.interval))
    if pool.model.cells > 1:
        return min(longest, pool.interval * (MOST_HELD // max(pool.model.cells, 1024)))
    return longest


def _samplings(pool: Pool, longest: float) -> Iterator[tuple[Pool, Iterator, float, int]]:
    """From the finest: the pool, its groups of even samples, their spacing, and the longest lag."""
    first = pool.runs[0]
    below_interval = min(0.99 * pool.interval, longest + pool.dt / 2)
    if close := pool.close_up:
        reach = min(below_interval, close.duration)
        yield close, close.groups(*STATE), close.interval, int(reach / close.interval)
    elif len({(run.dt, run.fine_steps) for run in pool.runs}) == 1:
        until = min(run.fine_until for run in pool.runs)
        spacing = first.fine_steps
        steps = min(first.sample_steps - 1, until, round(longest / first.dt))
        sources = [source for source, _ in pool.members]
        groups = storage.evenly_spaced(sources, spacing, until, *STATE)
        yield pool, groups, spacing * first.dt, steps // spacing
    yield pool, pool.groups(*STATE), pool.interval, int((longest + pool.dt / 4) / pool.interval)


def over_lags(curve: Lagged, pool: Pool, longest_lag: float | None = None) -> Columns:
    """The columns `lag`, the curve's own and CURVE_ERRORS. An autocorrelation starts at lag 0."""
    longest = _longest_lag(pool, longest_lag)
    parts = list[Columns]()
    for sampled, groups, spacing, reach in _samplings(pool, longest):
        if reach:
            lags = lagged.logarithmic_lags(reach, LAGS_PER_DECADE)
            if curve.of_pair is lagged.dot_product and not parts:
                lags = np.insert(lags, 0, 0)
            found = mean_curve(curve.column, curve.per_replica(sampled, groups, lags))
            parts.append({"lag": lags * spacing, **found})
    if not parts:
        raise InputError(
            f"no two samples are within {longest:g} of each other, as they are {pool.interval:g} "
            "apart; allow a longer lag, or simulate with a shorter sample_interval"
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _public_curve(
    curve: Lagged, runs: Runs, longest_lag: float | None, subtract_drift: bool
) -> "pd.DataFrame":
    with pooled(runs) as pool:
        if subtract_drift and pool.model.cells == 1:
            reason = "takes out the mean over several cells, and here is one"
            raise InputError(reason, "subtract_drift")
        return as_table(over_lags(curve._replace(is_relative=subtract_drift), pool, longest_lag))


def msd(
    runs: Runs, *, longest_lag: float | None = None, subtract_drift: bool = False
) -> "pd.DataFrame":
    """⟨|r(t + lag) - r(t)|²⟩ of one run, or of several that differ only in seed.

    The columns are `lag`, `msd`, its standard `error`, the number of `replicas` behind that, and
    its 95% interval. Lags are spaced logarithmically, by default up to half a replica's length.
    They and `longest_lag` are in units of P, and the MSD is in (v0 P)². With `subtract_drift`, each
    cell moves relative to the centre of mass of its replica.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> curve = velalign.msd(velalign.simulate(run), longest_lag=2)
    >>> round(curve["msd"].iloc[-1].item(), 1)  # 2 (t - 1 + exp(-t)) for a free cell
    2.3
    """
    return _public_curve(DISPLACEMENT, runs, longest_lag, subtract_drift)


def velocity_autocorrelation(
    runs: Runs, *, longest_lag: float | None = None, subtract_drift: bool = False
) -> "pd.DataFrame":
    """⟨v(t + lag) · v(t)⟩ with v = dr/dt, as `autocorrelation`, from lag 0. Otherwise as `msd`.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> curve = velalign.velocity_autocorrelation(velalign.simulate(run), longest_lag=2)
    >>> curve["autocorrelation"].round(1).tolist()  # exp(-t) for a free cell
    [1.0, 0.1]
    """
    return _public_curve(VELOCITY, runs, longest_lag, subtract_drift)


def _msd(pool: Pool) -> Columns:
    whole = over_lags(DISPLACEMENT, pool)
    along = over_lags(ALONG, pool)
    theory = exact.msd_along(pool.model, whole["lag"])
    of_y = {f"msd_along_{name}": along[name] for name in ("error", "ci_low", "ci_high")}
    return whole | {"msd_along": along["msd_along"], **of_y, "theory": theory}


def _mean_velocities(pool: Pool, after: float) -> np.ndarray:
    """Each replica's, as x + iy, from the time `after` on."""
    found = []
    for blocks in pool.groups("x", "y"):
        ends = []  # the first and last sample of each block, as (time, centres of mass)
        for block in blocks:
            rows = np.flatnonzero(block["time"] >= after)
            centres = pool.own(places_in(block)).mean(axis=2)
            ends += [(block["time"][row], centres[row]) for row in (*rows[:1], *rows[-1:])]
        if len(ends) < 2 or ends[0][0] == ends[-1][0]:
            raise InputError("a drift needs two samples; raise the time, or lower sample_interval")
        start, first = ends[0]
        stop, last = ends[-1]
        found.append((last - first) / (stop - start))
    return np.concatenate(found)


def _advice(pool: Pool, duration: float) -> str:
    """How to give each replica this `duration`, which may be unknown and so infinite."""
    needed = f" to {float(f'{duration * pool.replicas:.2g}'):g}" if duration < math.inf else ""
    return f"raise the time{needed}, or use fewer replicas"


def _time_to_prefer_a_direction(pool: Pool) -> float:
    """What is left of it after the burn-in. Cells start heading either way, and need some turns."""
    if not pool.model.has_two_times or needs_an_open_channel(pool.model):
        return 0.0
    return max(SETTLING * correlation_time(pool) - (pool.runs[0].burn_in or 0.0), 0.0)


def keeps_its_first_direction(pool: Pool) -> bool:
    """Whether the replicas of one cell are too short to show which direction it prefers."""
    needed = pool.once(_time_to_prefer_a_direction)
    if needed <= pool.duration / 2:
        return False
    reason = "replicas end before the drift has settled, so they still show how they started"
    pool.doubt(NOT_SETTLED, f"{reason}; {_advice(pool, 2.5 * needed)}")
    return True


def _drift(part: Callable[[np.ndarray], np.ndarray], pool: Pool) -> Result:
    if keeps_its_first_direction(pool):
        return Result.from_estimate(Estimate(), NOT_SETTLED)
    skipped = pool.once(_time_to_prefer_a_direction)
    return Result.from_estimate(mean_interval(part(_mean_velocities(pool, skipped))))


def slope_interval(lags: np.ndarray, squares: np.ndarray) -> Estimate:
    """D in v0² P, from each replica's mean squared displacement at two lags."""
    return mean_interval(np.diff(squares)[:, 0] / (lags[1] - lags[0]) / 2)


def _diffusivity(pool: Pool) -> Result:
    if pool.intervals < 2:
        return Result.from_estimate(Estimate(), from_lag=math.nan, to_lag=math.nan)
    time = correlation_time(pool)
    wanted = max(SLOPE_TO * time / pool.interval, 2)
    late = math.ceil(min(wanted, pool.intervals))
    lags = np.array([math.ceil(late * SLOPE_FROM / SLOPE_TO), late])
    drift = _mean_velocities(pool, 0.0).imag.mean() if pool.model.has_two_times else 0.0
    about_drift = ALONG._replace(vectors=lambda _, it: it["y"] - drift * it["time"][:, None])
    squares = about_drift.per_replica(pool, pool.groups("y"), lags)
    found = slope_interval(pool.interval * lags, squares)
    # Euler's steps lower the barrier, so the true D is if anything larger.
    found = found._replace(ci_high=found.ci_high * math.exp(euler_doubt(pool)))
    if wanted > pool.intervals:
        found = Estimate.at_least(found.ci_low)
        advice = _advice(pool, 2 * SLOPE_TO * time)
        reason = "replicas are too short for the MSD to reach its final slope"
        pool.doubt("lower bound", f"{reason}, so D is a lower bound; {advice}")
    from_lag, to_lag = (pool.interval * lags).tolist()
    return Result.from_estimate(found, from_lag=from_lag, to_lag=to_lag)


def _exact_diffusivity(model: Model) -> float | None:
    if solved := exact.diffusivity(model):
        return solved.value
    wells = exact.wells(model)
    return wells.diffusivity() if wells else None


OBSERVABLES = [
    Curve(
        name="msd",
        meaning="The mean squared displacement over each `lag`: `msd` over both axes, and "
        "`msd_along` over y, for which the `theory` is.",
        columns=(
            *("lag", "msd", *CURVE_ERRORS, "msd_along", "msd_along_error"),
            *("msd_along_ci_low", "msd_along_ci_high", "theory"),
        ),
        x=LAG,
        y=Axis("msd", r"$\langle \Delta r^2 \rangle$ ($v_0^2 P^2$)", "log"),
        along_channel=Axis("msd_along", r"$\langle \Delta y^2 \rangle$ ($v_0^2 P^2$)", "log"),
        compute=_msd,
        has_short_lags=True,
    ),
    Curve(
        name="relative_msd",
        meaning="The `msd` with the motion of the centre of mass taken out.",
        columns=("lag", "msd", *CURVE_ERRORS),
        x=LAG,
        y=Axis("msd", r"relative $\langle \Delta r^2 \rangle$ ($v_0^2 P^2$)", "log"),
        compute=partial(over_lags, DISPLACEMENT._replace(is_relative=True)),
        objection=needs_neighbours,
        has_short_lags=True,
    ),
    Curve(
        name="velocity_autocorrelation",
        meaning="⟨v(t + lag)·v(t)⟩ as `autocorrelation`. v is dr/dt with every force.",
        columns=("lag", "autocorrelation", *CURVE_ERRORS),
        x=LAG,
        y=Axis("autocorrelation", "velocity autocorrelation ($v_0^2$)"),
        compute=partial(over_lags, VELOCITY),
        has_short_lags=True,
    ),
    Number(
        name="diffusivity",
        meaning="D in ⟨Δy²⟩ → 2Dt, for one cell in a channel. It is the MSD's slope about any "
        "drift, between `from_lag` and `to_lag`.",
        label="diffusivity $D$ ($v_0^2 P$)",
        scale="log",
        compute=_diffusivity,
        details=("from_lag", "to_lag"),
        objection=needs_an_open_channel,
        theory=_exact_diffusivity,
    ),
    Number(
        name="drift",
        meaning="The mean velocity along y. Its theory is for a free or a strongly confined cell.",
        label=r"drift $\langle v_y \rangle$ ($v_0$)",
        compute=partial(_drift, np.imag),
        theory=exact.drift,
        limits_only=("kappa", "width"),
    ),
    Number(
        name="drift_x",
        meaning="The mean velocity along x.",
        label=r"drift $\langle v_x \rangle$ ($v_0$)",
        compute=partial(_drift, np.real),
    ),
]
