"""Symmetries of typed terms, found by trying them at many states."""

import math
from functools import lru_cache

import numpy as np

from velalign.model.formula import evaluate
from velalign.model.system import System

PROBES = 256
OPEN_REACH = 20.0  # how far from the centre to look where the pattern has no bound
TOLERANCE = 1e-7

# Two ways to turn +y into -y, as the signs that each gives to x and to angles. Both negate y.
HALF_TURN, MIRROR = (-1, 1), (1, -1)


def probe_states(model: System) -> dict[str, np.ndarray]:
    """Values of every variable of a formula, scattered over the pattern, and always the same."""
    random, pattern = np.random.default_rng(0), model.pattern
    states = {}
    for axis, centre, half in zip("xy", pattern.centre, pattern.extent, strict=True):
        states[axis] = centre + (half or OPEN_REACH) * random.uniform(-1, 1, PROBES)
    for name in ("theta", "bearing", "turn"):
        states[name] = random.uniform(-math.pi, math.pi, PROBES)
    states["cross"], states["dot"] = random.uniform(-1, 1, (2, PROBES))
    states["r"] = model.cutoff * random.random(PROBES)
    return states


def agree(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two sets of values are equal but for rounding."""
    sizes = np.abs(np.atleast_1d(one))
    scale = np.median(sizes[np.isfinite(sizes)]) if np.isfinite(sizes).any() else 0.0
    return np.allclose(one, other, TOLERANCE, TOLERANCE * scale + 1e-12, equal_nan=True)


def _is_unchanged_by(model: System, x_sign: int, angle_sign: int) -> bool:
    terms, before = model.terms, probe_states(model)
    theta = np.arctan2(-np.sin(before["theta"]), x_sign * np.cos(before["theta"]))
    after = before | {"x": x_sign * before["x"], "y": -before["y"], "theta": theta}
    after |= {name: angle_sign * before[name] for name in ("cross", "bearing", "turn")}
    force_x, force_y = terms.force
    signed = [(force_x, x_sign), (force_y, -1)]
    signed += [(turning, angle_sign) for turning in (terms.law, terms.torque, terms.pair_torque)]
    return all(
        agree(sign * evaluate(term, numbers | before), evaluate(term, numbers | after))
        for numbers in model.numbers_by_kind()
        for term, sign in signed
    )


@lru_cache(maxsize=1024)
def directions_are_alike(model: System) -> bool:
    """Whether a half turn about the origin, or a mirror in y = 0, leaves every term as it is."""
    return _is_unchanged_by(model, *HALF_TURN) or _is_unchanged_by(model, *MIRROR)
