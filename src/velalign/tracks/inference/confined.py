"""τ from confined cells, given P."""

from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import poisson_interval
from velalign.errors import InputError
from velalign.tracks.inference import covariance, fitting
from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.channel import Channel, paper_rate, tau_at
from velalign.tracks.inference.resampling import DRAWS, Bootstrap, Estimate, estimate, ratio
from velalign.tracks.inference.reversals import Reversals, clearance, find_reversals

FITTED_PERSISTENCE_TIMES = 6
PERSISTENCE_GROUPS = 25
# Reversals per P below which each stands alone and can be counted, and the correlation's limit on
# them that confirms it. The correlation hardly decays there, so that changes of speed mislead it.
RARE, SLOW = 0.01, 0.05
TOP_SPEED = 1.2  # over a track's root-mean-square speed


@dataclass(frozen=True, eq=False)
class Persistence:
    """P with its bootstrap draws, which are all equal if P was given."""

    estimate: Estimate
    draws: np.ndarray
    n_blocks: int

    @classmethod
    def given(cls, value: float) -> "Persistence":
        return cls(Estimate(value, value, value), np.full(DRAWS + 1, value), DRAWS)

    def groups(self) -> list[tuple[np.ndarray, float]]:
        """Draws of nearly equal P, which share one solution of the model; first, the data."""
        ranked = np.array_split(1 + np.argsort(self.draws[1:]), PERSISTENCE_GROUPS)
        return [(rows, float(self.draws[rows].mean())) for rows in [np.array([0]), *ranked]]


@dataclass(frozen=True, eq=False)
class ConfinedFit:
    speed: Estimate
    tau: Estimate
    alignment_time: Estimate
    reversal_rate: Estimate
    comparison: fitting.Comparison
    reversals: Reversals
    counted: bool
    """Whether τ comes from the count of rare reversals, and not from the correlation."""
    noise: float
    scaled_width: float | None


@dataclass(frozen=True, eq=False)
class _Fitter:
    """`crossing_time` is the width over the confined cells' own speed."""

    correlation: covariance.Correlation
    weights: np.ndarray
    law: str
    crossing_time: float | None

    def channel(self, persistence: float) -> Channel:
        width = None if self.crossing_time is None else self.crossing_time / persistence
        return Channel.of(self.law, width)

    def fit(self, values: np.ndarray, groups: list[tuple[np.ndarray, float]]) -> fitting.Fit:
        """Like `fitting.best_fit`, but `index` holds the barrier itself."""
        fit = fitting.Fit(np.zeros(len(values)), np.zeros(len(values)), np.zeros(values.shape))
        for rows, persistence in groups:
            channel = self.channel(persistence)
            at_nodes = channel.correlation(self.correlation.nodes / persistence)
            part = fitting.best_fit(
                values[rows], self.weights[rows], at_nodes @ self.correlation.kernel
            )
            fit.index[rows] = fitting.on_grid(part.index, channel.barriers)
            fit.amplitude[rows], fit.curve[rows] = part.amplitude, part.curve
        return fit


def fit_confined(
    cells: Cells,
    persistence: Persistence,
    *,
    width: float | None,
    end_margin: float | None,
    law: str,
    rng: np.random.Generator,
) -> ConfinedFit:
    # A strongly confined cell moves only along its channel, so d·d' needs no axis. That avoids
    # the bias of an axis found from the same short track, and follows a gently curved stripe.
    places = cells.position if width is None else cells.along[:, None]
    speeds = covariance.track_speeds(cells, places)
    bootstrap = Bootstrap.of(cells, rng)
    room = None if end_margin is None else clearance(cells, end_margin)
    correlation = _correlation(cells, places, speeds, bootstrap, room)
    value, groups = persistence.estimate.value, persistence.groups()
    fitter = _fitter(correlation, groups[0], width, law)
    channel = fitter.channel(value)
    fit = fitter.fit(correlation.values, groups)
    clear = None if room is None else room[0] > 0
    reversals = find_reversals(cells, speeds, value, correlation.noise, clear)
    count, watched = len(reversals.counted), float(reversals.watched.sum())

    counted = count < RARE * watched / value and channel.flip_rate(fit.index[0]) < SLOW
    if counted:
        barriers = _counted_barriers(reversals, bootstrap, fitter, groups)
    else:
        barriers = _fitted_barriers(fit, fitter, groups)
        watched = max(watched, len(cells.steps) * cells.frame_interval)
    events = count if counted else channel.flip_rate(barriers[0]) * watched / value
    n_blocks = min(bootstrap.n_blocks, persistence.n_blocks)
    limits = _barrier_limits(estimate(barriers, n_blocks), events, watched, fitter, persistence)

    def derived(draws: np.ndarray, ends: np.ndarray) -> Estimate:
        found = estimate(draws, n_blocks)
        return Estimate(
            found.value, min(found.low, *ends.tolist()), max(found.high, *ends.tolist())
        )

    taus, tau_limits = tau_at(barriers, law), tau_at(limits, law)
    return ConfinedFit(
        speed=estimate(np.sqrt(fit.amplitude), n_blocks),
        tau=derived(taus, tau_limits),
        alignment_time=derived(taus * persistence.draws, tau_limits * value),
        reversal_rate=derived(
            paper_rate(barriers, law) / persistence.draws, paper_rate(limits, law) / value
        ),
        comparison=fitting.compare(correlation, fitter.weights, fit.curve),
        reversals=reversals,
        counted=counted,
        noise=correlation.noise,
        scaled_width=None if fitter.crossing_time is None else fitter.crossing_time / value,
    )


def _correlation(
    cells: Cells,
    places: np.ndarray,
    speeds: np.ndarray,
    bootstrap: Bootstrap,
    room: np.ndarray | None,
) -> covariance.Correlation:
    if room is None:
        correlation = covariance.measure(cells, places, bootstrap)
        fitting.require_enough_lags(correlation, "confined")
        return correlation
    # Keep a lag only if the cell could not reach the margin within it, whatever it does next.
    free_time = ratio(room, TOP_SPEED * speeds[cells.track])
    correlation = covariance.measure(cells, places, bootstrap, free_time)
    if not fitting.has_enough_lags(correlation):
        raise InputError(
            "leaves too little of the tracks, as only ground that a cell crosses twice is known "
            "to be clear of the ends; use a smaller margin, or none if cells do not reach the ends",
            "end_margin",
        )
    return correlation


def _fitter(
    correlation: covariance.Correlation,
    measured: tuple[np.ndarray, float],
    width: float | None,
    law: str,
) -> _Fitter:
    """Settle the lags to fit and the width in units of v0 P, which both depend on the answer."""
    persistence = measured[1]
    weights = _weights(correlation, persistence, run_time=10 * persistence)
    fitter = _Fitter(correlation, weights, law, None)
    for _ in range(2):
        pilot = fitter.fit(correlation.values[:1], [measured])
        speed = float(np.sqrt(pilot.amplitude[0]))
        fitting.require_motion(speed, "confined")
        run_time = persistence / fitter.channel(persistence).flip_rate(pilot.index[0])
        weights = _weights(correlation, persistence, run_time)
        fitter = _Fitter(correlation, weights, law, None if width is None else width / speed)
    return fitter


def _weights(
    correlation: covariance.Correlation, persistence: float, run_time: float
) -> np.ndarray:
    """Where runs are long, skip the first lags: changes of speed outweigh reversals there."""
    pairs = correlation.pairs_per_lag[0]
    well_sampled = correlation.lags[pairs >= pairs.max() / 2][-1]
    shortest = min(run_time / 25, 2 * persistence, well_sampled / 6)
    longest = FITTED_PERSISTENCE_TIMES * max(persistence, shortest)
    return fitting.weights_between(correlation, shortest, longest, fade=run_time / 4)


def _fitted_barriers(
    fit: fitting.Fit, fitter: _Fitter, groups: list[tuple[np.ndarray, float]]
) -> np.ndarray:
    if 0 < fit.index[0] < fitter.channel(groups[0][1]).barriers[-1]:
        return fit.index
    # Data beyond the model's range put every draw at its edge. Scatter them about the edge instead.
    values = fitter.correlation.values
    return np.append(fit.index[0], fitter.fit(values - values[0] + fit.curve[0], groups).index[1:])


def _counted_barriers(
    reversals: Reversals,
    bootstrap: Bootstrap,
    fitter: _Fitter,
    groups: list[tuple[np.ndarray, float]],
) -> np.ndarray:
    counts = bootstrap.total(np.ones(len(reversals.counted)), reversals.counted)
    rates = ratio(counts, bootstrap.total(reversals.watched, np.arange(len(reversals.watched))))
    # Few counts resample to 0, which the reversals already seen rule out.
    rates = np.maximum(rates, poisson_interval(counts[0])[0] / reversals.watched.sum())
    barriers = np.empty(len(rates))
    for rows, persistence in groups:
        barriers[rows] = fitter.channel(persistence).barrier_at(rates[rows] * persistence)
    return barriers


def _barrier_limits(
    resampled: Estimate, events: float, watched: float, fitter: _Fitter, persistence: Persistence
) -> np.ndarray:
    """The least that the barrier's interval must span, whatever the bootstrap says.

    No method knows a rate better than a full count of its events does, and the exact Poisson
    interval holds where there are too few of them to resample.
    """
    known = persistence.estimate
    longest = known.high if events < 1 and np.isfinite(known.high) else known.value
    fewest, most = poisson_interval(events)
    fastest, slowest = most / watched * longest, fewest / watched * known.value
    channel = fitter.channel(known.value)
    low = min(float(fitter.channel(longest).barrier_at(fastest)), channel.highest_resolved)
    high = float(channel.barrier_at(slowest))
    unresolved = max(high, resampled.high) >= channel.highest_resolved or known.low == 0
    return np.array([low if np.isfinite(known.high) else 0.0, np.inf if unresolved else high])
