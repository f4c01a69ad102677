"""Unequal cells: the named kinds, how many cells are of each, and their radii."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from velalign.base.errors import InputError, positive
from velalign.model.declaration import LARGEST, SMALLEST, Check, FrozenMap, mapping, within
from velalign.model.parameters import blaming, check_parameters

MOST_KINDS = 16
EXAMPLE = "{small: {share: 0.5, radius: 0.5}, large: {share: 0.5, radius: 0.7}}"
OWN_SETTINGS: dict[str, Check] = {
    "share": positive,
    "tau": within(SMALLEST),
    "radius": within(SMALLEST, LARGEST),
    "speed": within(most=1e6, zero=True),
}
UNIFORM_REACH = math.sqrt(3)  # of a uniform distribution, in standard deviations
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

Kinds = FrozenMap[FrozenMap[float]]


class Sizes(NamedTuple):
    """The radii of a model's cells. `rms` is that of a cell with the mean area."""

    mean: float
    rms: float
    smallest: float
    largest: float

    @classmethod
    def of(cls, radii: Sequence[float], shares: Sequence[float], spread: float) -> "Sizes":
        """From each kind's radius and share, and the relative spread within a kind."""
        if len(set(radii)) == 1 and not spread:
            return cls(*[radii[0]] * 4)
        mean = float(np.average(radii, weights=shares))
        rms = math.sqrt(np.average(np.square(radii), weights=shares) * (1 + spread**2))
        reach = UNIFORM_REACH * spread
        return cls(mean, rms, min(radii) * (1 - reach), max(radii) * (1 + reach))

    def scaled(self, factor: float) -> "Sizes":
        """The same cells, each `factor` times as large."""
        return Sizes(*(factor * radius for radius in self))


def _kind(value: Any, name: str) -> FrozenMap[float]:
    """A kind's settings and parameters, side by side. The latter may be given under a heading."""
    given = dict(mapping(value or {}, name, "{share: 0.5, tau: 0.2}"))
    with blaming(name):
        own = {
            key: check(given.pop(key), key) for key, check in OWN_SETTINGS.items() if key in given
        }
        headed = check_parameters(given.pop("parameters", {}), "parameters")
        return FrozenMap({**own, **headed, **check_parameters(given, "")})


def check_kinds(value: Any, name: str) -> Kinds:
    """Named kinds of cell. Without shares, they are equally many."""
    given = mapping(value, name, EXAMPLE)
    if len(given) > MOST_KINDS:
        raise InputError(f"has {len(given):,} kinds, and the limit is {MOST_KINDS}", name)
    with blaming(name):
        for key in given:
            if not (key and key.isprintable() and len(key) <= 40):
                raise InputError(f"{key[:50]!r} cannot name a kind; use 1 to 40 characters")
        checked = {key: _kind(kind, key) for key, kind in given.items()}
    without_share = [key for key, kind in checked.items() if "share" not in kind]
    if 0 < len(without_share) < len(checked):
        raise InputError(
            f"{without_share[0]} has no share; give one to each kind, or to none", name
        )
    return FrozenMap(checked)


def check_radius_spread(value: Any, name: str) -> float:
    """A relative spread that leaves the smallest cell a size."""
    spread = within(zero=True)(value, name)
    if spread > 0.5:
        raise InputError(f"is a fraction, up to 0.5, not {spread:g}; 10% is 0.1", name)
    return spread


def shares(kinds: Mapping[str, Mapping[str, float]]) -> list[float]:
    """Each kind's part of the cells. They add up to 1."""
    weights = [kind.get("share", 1.0) for kind in kinds.values()] or [1.0]
    return [weight / sum(weights) for weight in weights]


def head_counts(shares: Sequence[float], cells: int) -> np.ndarray:
    """Whole numbers of cells, as near to the shares as can be."""
    exact = cells * np.array(shares)
    counts = np.floor(exact).astype(int)
    largest_remainders = np.argsort(counts - exact, kind="stable")
    counts[largest_remainders[: cells - counts.sum()]] += 1
    return counts


def mixed_order(count: int) -> np.ndarray:
    """The numbers below `count`, in a fixed order in which neighbours are far apart."""
    return np.argsort(np.arange(count) * GOLDEN_RATIO % 1)


def spread_factors(count: int, spread: float) -> np.ndarray:
    """Evenly spaced factors about 1, of standard deviation `spread`, in a fixed and mixed order.

    They are not drawn at random, so that every replica has the same cells and the same density.
    """
    if count < 2 or not spread:
        return np.ones(count)
    ranks = mixed_order(count)
    return 1 + spread * (ranks - ranks.mean()) / ranks.std()
