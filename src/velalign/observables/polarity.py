"""Where polarities point and how they turn: their distribution, rate, memory and spectrum."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from velalign import storage
from velalign.analysis.lags import dot_product
from velalign.analysis.pooling import Pool, Runs, pooled
from velalign.analysis.time_series import time_average
from velalign.base.errors import InputError, whole
from velalign.base.result import Result
from velalign.observables.motion import LAG, Lagged, over_lags
from velalign.observables.observable import (
    CURVE_ERRORS,
    Axis,
    Columns,
    Curve,
    Number,
    as_table,
    mean_curve,
)
from velalign.observables.order import from_radius
from velalign.observables.steady import steady_average, step_share
from velalign.storage import Block
from velalign.theory import exact

if TYPE_CHECKING:
    import pandas as pd

ANGLE_BINS = 60
MAX_BINS = 10_000
WINDOWS = 16  # in a replica, over each of which a cell's net turn is taken
SEGMENT = 512  # samples, of which a spectrum is taken at a time
FEWEST_IN_A_SEGMENT = 16
MOST_SPECTRA = 256  # cells of a replica
MOST_FOLDED = 0.05  # the share of the turns between samples that may pass π
FINE_INTERVAL = 0.1  # which resolves turning rates up to 31


def angle_counts(theta: np.ndarray, bins: int) -> np.ndarray:
    """From θ shaped (samples, replicas), counts shaped (replicas, bins) over [-π, π)."""
    replicas = theta.shape[1]
    index = np.floor((theta.astype(np.float64) / (2 * math.pi) + 0.5) * bins).astype(int) % bins
    flat = np.bincount((index + bins * np.arange(replicas)).ravel(), minlength=replicas * bins)
    return flat.reshape(replicas, bins)


def _distribution(pool: Pool, bins: int) -> Columns:
    is_round = pool.model.pattern.is_round
    groups = []
    for blocks in pool.groups("theta", *(("x", "y") if is_round else ())):
        total = np.zeros(())
        for block in blocks:
            angles = pool.own(from_radius(pool.model, block) if is_round else block["theta"])
            total = total + angle_counts(angles.swapaxes(1, 2).reshape(-1, angles.shape[1]), bins)
        groups.append(total)
    counts = np.vstack(groups)
    width = 2 * math.pi / bins
    densities = counts / counts.sum(axis=1, keepdims=True) / width
    return {"theta": (np.arange(bins) + 0.5) * width - math.pi, **mean_curve("density", densities)}


def angle_distribution(runs: Runs, *, bins: int = ANGLE_BINS) -> "pd.DataFrame":
    """p(θ) from -π to π: `theta` at each bin's centre and its `density`, with errors as in `msd`.

    `runs` is one run, or several that differ only in seed. On a disc or ring, the angle is
    measured from the outward radius, so that cells which circle are at ±π/2.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> shares = velalign.angle_distribution(velalign.simulate(run), bins=2)
    >>> shares["density"].round(2).tolist()  # 1/2π for a free cell
    [0.16, 0.16]
    """
    with pooled(runs) as pool:
        return as_table(_distribution(pool, whole(bins, "bins", 1, MAX_BINS)))


def _angles(pool: Pool) -> Columns:
    edges = np.linspace(-math.pi, math.pi, ANGLE_BINS + 1)
    return _distribution(pool, ANGLE_BINS) | {"theory": exact.angle_density(pool.model, edges)}


def _unwrapped(pool: Pool, block: Block) -> np.ndarray:
    return pool.own(block["theta"] + 2 * math.pi * block["turns"].astype(float))


def _turning_rates(pool: Pool) -> list[np.ndarray]:
    """For each replica, each cell's net rate over equal windows, shaped (windows, cells)."""
    if not pool.intervals:
        raise InputError("a turning rate needs two samples; raise the time")
    windows = min(WINDOWS, pool.intervals)
    ends = pool.interval * np.linspace(0, pool.intervals, windows + 1).round()
    rates: list[np.ndarray] = []
    for blocks in pool.groups("theta", "turns"):
        angles = []
        for block in blocks:
            angles.append(_unwrapped(pool, block)[np.isin(block["time"], ends)])
        turned = np.diff(np.concatenate(angles), axis=0)
        rates.extend((turned / np.diff(ends)[:, None, None]).swapaxes(0, 1))
    return rates


def _mean_rate(pool: Pool, label: str, series: list[np.ndarray], least: float) -> Result:
    """Rounding can turn a cell that stands still, by the last digit of θ in each step."""
    rounding = 2 * float(np.finfo(pool.runs[0].precision).eps) / pool.dt
    return steady_average(pool, label, series, (least, math.inf), step_share(pool), rounding)


def _angular_velocity(pool: Pool) -> Result:
    series = [rates.mean(axis=1) for rates in pool.once(_turning_rates)]
    return _mean_rate(pool, "angular velocity", series, -math.inf)


def _angular_speed(pool: Pool) -> Result:
    """The size of a noisy rate is too large, most of all where there is no net turning at all.

    So the interval reaches down to an estimate that is too small: each half of a replica, taken
    in the sense in which the cell turned during the other half.
    """
    sizes = []
    crossed = []
    for rates in pool.once(_turning_rates):
        sizes.append((rates * np.sign(rates.mean(axis=0))).mean(axis=1))
        halves = np.array_split(rates, 2)
        senses = [np.sign(half.sum(axis=0)) for half in reversed(halves)]
        signed = [half * sense for half, sense in zip(halves, senses, strict=True)]
        crossed.append(np.concatenate(signed).mean(axis=1))
    found = _mean_rate(pool, "angular speed", sizes, 0.0)
    if not math.isnan(found.ci_low):
        found.ci_low = max(min(found.ci_low, time_average(crossed).ci_low), 0.0)
    return found


def _polarities(_: object, block: Block) -> np.ndarray:
    return np.exp(1j * block["theta"].astype(float))


def _autocorrelation(pool: Pool) -> Columns:
    curve = over_lags(Lagged("autocorrelation", dot_product, _polarities), pool)
    return curve | {end: np.clip(curve[end], -1, 1) for end in ("ci_low", "ci_high")}


def _segments(pool: Pool, blocks: Iterator[Block], length: int) -> Iterator[np.ndarray]:
    """Consecutive stretches of polarities, shaped (length, replicas, some of the cells)."""
    waiting: list[np.ndarray] = []
    for block in blocks:
        waiting.extend(pool.own(block["theta"])[..., :: math.ceil(pool.cells / MOST_SPECTRA)])
        while len(waiting) >= length:
            yield np.exp(1j * np.array(waiting[:length]))
            del waiting[:length]


def _check_resolves_turning(pool: Pool) -> None:
    """Over half a turn between two samples would show as a false frequency."""
    if not all(storage.has_turns(source) for source, _ in pool.members):
        return
    first_blocks = islice(next(pool.groups("theta", "turns")), 2)
    angles = np.concatenate([_unwrapped(pool, block) for block in first_blocks])
    usual_most = np.quantile(np.abs(np.diff(angles, axis=0)), 1 - MOST_FOLDED)
    if usual_most > math.pi:
        shorter = pool.interval / usual_most
        raise InputError(
            f"cells make over half a turn between samples {pool.interval:g} apart, so a spectrum "
            f"would show false frequencies; use a sample_interval of {shorter:.1g}"
        )


def _spectrum(pool: Pool) -> Columns:
    """Welch's method, with a Hann window."""
    length = min(SEGMENT, pool.intervals + 1)
    if length < FEWEST_IN_A_SEGMENT:
        reason = f"a spectrum needs {FEWEST_IN_A_SEGMENT} samples in a replica"
        raise InputError(f"{reason}; raise the time, or lower sample_interval")
    _check_resolves_turning(pool)
    window = np.hanning(length + 1)[:-1, None, None]
    groups = []
    for blocks in pool.groups("theta"):
        transforms = (np.fft.fft(window * it, axis=0) for it in _segments(pool, blocks, length))
        groups.append(np.mean([(np.abs(it) ** 2).mean(axis=2) for it in transforms], axis=0).T)
    power = np.fft.fftshift(np.vstack(groups), axes=1)
    frequency = 2 * math.pi * np.fft.fftshift(np.fft.fftfreq(length, pool.interval))
    density = power * pool.interval / (2 * math.pi * (window**2).sum())
    return {"frequency": frequency, **mean_curve("spectrum", density)}


OBSERVABLES = [
    Curve(
        name="angles",
        meaning="p(θ), as `density` at `theta`. On a disc or ring, θ is taken from the outward "
        "radius.",
        columns=("theta", "density", *CURVE_ERRORS, "theory"),
        x=Axis("theta", r"polarity angle $\theta$", "angle"),
        y=Axis("density", r"$p(\theta)$"),
        compute=_angles,
    ),
    Number(
        name="angular_velocity",
        meaning="The polarity's net turning rate, positive anticlockwise. Turns are counted as "
        "the run goes, so the sampling does not matter.",
        label=r"angular velocity $\Omega$ ($1/P$)",
        compute=_angular_velocity,
    ),
    Number(
        name="angular_speed",
        meaning="The mean over cells of the size of that rate, over a whole replica. Noise alone "
        "gives one that falls as 1/√time, and the interval then reaches 0.",
        label=r"angular speed $|\Omega|$ ($1/P$)",
        compute=_angular_speed,
    ),
    Curve(
        name="polarity_autocorrelation",
        meaning="⟨p(t + lag)·p(t)⟩ as `autocorrelation`.",
        columns=("lag", "autocorrelation", *CURVE_ERRORS),
        x=LAG,
        y=Axis("autocorrelation", "polarity autocorrelation"),
        compute=_autocorrelation,
        sample_interval=FINE_INTERVAL,
    ),
    Curve(
        name="polarity_spectrum",
        meaning="The power `spectrum` of exp(iθ), which integrates to 1 over the angular "
        "`frequency`. Anticlockwise turning is at positive ones. It reaches π/sample_interval, "
        "and is refused for cells that turn faster.",
        columns=("frequency", "spectrum", *CURVE_ERRORS),
        x=Axis("frequency", r"angular frequency $\omega$ ($1/P$)"),
        y=Axis("spectrum", "spectrum of the polarity ($P$)", "log"),
        compute=_spectrum,
        sample_interval=FINE_INTERVAL,
    ),
]
