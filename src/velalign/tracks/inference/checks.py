"""Tests of the model's assumptions. Each yields a plain warning where the data fail it."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from velalign.theory.inversion import largest_clear_tau
from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.inference.covariance import MANY_ZERO_STEPS
from velalign.tracks.inference.fitting import FALSE_ALARM, Comparison
from velalign.tracks.inference.resampling import FEW_CELLS
from velalign.tracks.inference.result import Inference
from velalign.tracks.inference.reversals import returns_to_extremes
from velalign.tracks.reading.units import LENGTH

SLOWEST_FRAMES = 0.5  # in P
SMALLEST_DRIFT = 0.05  # in v0
CELL_DIAMETER_UM, CELL_DIAMETER_SCALED = 15.0, 0.5  # the latter in v0 P, where units are unknown
MUCH_CONTACT = 0.05
SMALLEST_PLAY = 0.02  # in v0 P
AT_AN_END = 0.25  # in v0 P


def check(result: Inference) -> Iterator[str]:
    for name, cells in result.cells.items():
        yield from _sampling(name, cells, result)
        yield from _drift(name, cells, result)
        yield from _contact(name, cells, result)
    if result.free:
        yield from _free_motion(result)
        yield from _poor_fit("free", result.free.comparison, "P")
    if fit := result.confined:
        yield from _poor_fit("confined", fit.comparison, "τ")
        yield from _sideways_play(result.cells["confined"], fit, result)
        yield from _ends(result.cells["confined"], fit, result)
        yield from _bounds(fit, result)


def _sampling(name: str, cells: Cells, result: Inference) -> Iterator[str]:
    persistence, unit = result.persistence.value, result.time_unit
    if cells.n_tracks < FEW_CELLS:
        yield (
            f"Few cells: with only {cells.n_tracks} {name}, the intervals resample stretches of "
            "track and may understate how cells differ. Track more cells."
        )
    if cells.frame_interval > SLOWEST_FRAMES * persistence:
        yield (
            f"Frames too slow: {name} frames are {cells.frame_interval:.3g} {unit} apart, which is "
            "over half of P, so cells turn unseen. Film at P/4 or faster."
        )
    if cells.age.max() * cells.frame_interval < 2 * persistence:
        yield f"Short tracks: no {name} track lasts 2 P, so the fit extrapolates. Film for longer."
    if cells.zero_step_fraction > MANY_ZERO_STEPS:
        yield (
            f"Many zero steps: {cells.zero_step_fraction:.0%} of {name} steps are exactly zero, as "
            "when a tracker repeats a position. The fit takes longer steps to allow for it; "
            "if the cells truly pause, v0 averages over the pauses."
        )


def _free_motion(result: Inference) -> Iterator[str]:
    if result.persistence.low == 0 or result.persistence.high == math.inf:
        yield (
            "P is not resolved: the free tracks limit it on one side at most. Film faster if it "
            "is short, or for longer if it is long."
        )
    if result.cells["free"].is_one_dimensional:
        yield (
            "One coordinate: the free tracks are taken as one component of motion in a plane, "
            "so v0 is √2 times the speed along it."
        )


def _poor_fit(name: str, comparison: Comparison, quantity: str) -> Iterator[str]:
    if comparison.misfit:
        yield (
            f"Poor fit: the {name} cells' velocity autocorrelation departs from the model by "
            f"{comparison.misfit:.0%} of its first value, more than chance explains. Changes of "
            f"speed or a mixed population do this; treat {quantity} as an effective value."
        )


def _drift(name: str, cells: Cells, result: Inference) -> Iterator[str]:
    """A score test that each track's net displacement is as likely as its opposite."""
    moved = cells.position[cells.last] - cells.position[cells.first]
    duration = cells.age[cells.last] * cells.frame_interval
    field = cells.field[cells.first]
    groups = [field >= field.min(), *(field == each for each in np.unique(field))]
    drift = 0.0
    for group in groups:
        total = moved[group].sum(axis=0)
        score = total @ np.linalg.pinv(moved[group].T @ moved[group]) @ total
        if special.chdtrc(2, score) < FALSE_ALARM / len(groups):
            drift = max(drift, math.hypot(*total) / duration[group].sum())
    if drift > SMALLEST_DRIFT * result.speed.value:
        yield (
            f"Drift: {name} cells share a velocity of {drift:.2g} {result.units['speed']}, which "
            "reads as added persistence. Correct for stage drift; the model has no preferred "
            "direction, as in a gradient or a channel entered from one side."
        )


def _contact(name: str, cells: Cells, result: Inference) -> Iterator[str]:
    if cells.is_one_dimensional:
        return  # cells in different channels would seem to overlap
    if result.length_unit in LENGTH.sizes:
        reach = CELL_DIAMETER_UM * LENGTH.factor("µm", result.length_unit)
    else:
        reach = CELL_DIAMETER_SCALED * result.speed.value * result.persistence.value
    places = np.column_stack([cells.position / reach, 2 * cells.frame, 2 * cells.field])
    distances, _ = KDTree(places, balanced_tree=False).query(places, [2], distance_upper_bound=1)
    touching = float(np.isfinite(distances).mean())
    if touching > MUCH_CONTACT:
        yield (
            f"Cells in contact: {name} cells are within {reach:.3g} {result.length_unit} of "
            f"another for {touching:.0%} of the time, and the model is of lone cells. Leave out "
            "those that touch, unless the tracks were shifted to a common origin."
        )


def _sideways_play(cells: Cells, fit: ConfinedFit, result: Inference) -> Iterator[str]:
    if cells.is_one_dimensional:
        if result.width is None:
            yield (
                "Confinement not checked: tracks with one coordinate show neither sideways play "
                "nor contact. If the channel is wider than the cell, give --width."
            )
        return
    scale, unit = fit.speed.value * result.persistence.value, result.length_unit
    play = _seen_play(cells, result.persistence.value)
    if result.width is None and play > SMALLEST_PLAY * scale:
        yield (
            f"Weak confinement: cells move at least {play:.2g} {unit} across their channel, which "
            f"is {play / scale:.2g} v0 P. Play shortens runs, so τ is overestimated. Give --width, "
            "the channel's width minus the cell's."
        )
    elif result.width is not None and play > 1.25 * result.width:
        yield (
            f"Weak confinement: cells move at least {play:.2g} {unit} across their channel, more "
            f"than the --width of {result.width:g} {unit}, so τ is overestimated. Check the width."
        )
    # Cells spread evenly between walls have a standard deviation of 0.29 w; they crowd the walls.
    spread = float(cells.across.std())
    if result.width is not None and result.width > max(6 * spread, SMALLEST_PLAY * scale):
        yield (
            f"Width too large: cells keep within about {2 * spread:.2g} {unit} of their axis, but "
            f"--width is {result.width:g} {unit}, so τ is underestimated. It is the channel's "
            "width minus the cell's."
        )


def _seen_play(cells: Cells, persistence: float) -> float:
    """The distance between two walls that would give the sideways motion beyond noise, or 0.

    Noise adds the same to the squared sideways displacement at every lag, so it drops out of the
    growth from one frame to P.
    """
    lag = max(
        2, min(round(persistence / cells.frame_interval), int(np.median(cells.n_points)) // 3)
    )
    rows = cells.step_rows[cells.step_rows + lag <= cells.last[cells.track[cells.step_rows]]]
    if not len(rows):
        return 0.0
    near, far = ((cells.across[rows + each] - cells.across[rows]) ** 2 for each in (1, lag))
    growth = far - near
    # Neighbouring values are correlated, so the error comes from sums over long stretches.
    stretches = np.add.reduceat(growth - growth.mean(), np.arange(0, len(rows), 4 * lag))
    error = np.sqrt((stretches**2).sum()) / len(rows)
    real = len(stretches) > 5 and growth.mean() > -special.ndtri(FALSE_ALARM) * error
    return math.sqrt(2 * growth.mean()) if real else 0.0


def _ends(cells: Cells, fit: ConfinedFit, result: Inference) -> Iterator[str]:
    if result.end_margin is not None:
        return
    tolerance = AT_AN_END * fit.speed.value * result.persistence.value
    returns, stops = returns_to_extremes(cells, fit.reversals.turns, tolerance)
    distance = fit.speed.value * len(cells.steps) * cells.frame_interval
    # The chance of a turn within the tolerance of any given place, doubled to be safe.
    chance = min(2 * 2 * tolerance * len(fit.reversals.turns) / distance, 1)
    if stops and special.bdtrc(stops - 1, returns, chance) < FALSE_ALARM:
        yield (
            f"Channel ends: in {stops} of {returns} returns to their furthest turning point, cells "
            "turn there again. Forced reversals make τ an overestimate. Give --end-margin."
        )


def _bounds(fit: ConfinedFit, result: Inference) -> Iterator[str]:
    tau, clear = result.estimates["tau"], largest_clear_tau(result.law)
    if result.tau_bound == "lower":
        yield (
            "No added persistence: confined cells keep their direction no longer than free cells, "
            "within error, so τ has only a lower bound."
        )
    elif result.tau_bound == "upper" and fit.counted and not len(fit.reversals.counted):
        yield (
            "No reversals: no spontaneous one was seen, so τ has only an upper bound. More or "
            "longer tracks would lower it."
        )
    elif result.tau_bound == "upper":
        yield (
            "Only an upper bound: these tracks cannot tell τ from a much smaller one. Narrower "
            "channels, or more and longer tracks, would."
        )
    elif math.isnan(tau.value):
        yield "τ is not determined: every value fits. Give more tracks, or narrower channels."
    elif tau.low > clear:
        yield (
            f"Shallow wells: above τ = {clear:.2g} a counted reversal rate depends on how one "
            "counts, and need not match 1/(2 MFPT P). This does not affect τ."
        )
