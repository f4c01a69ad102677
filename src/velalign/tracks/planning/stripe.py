"""What the theory of a cell between walls says about a stripe."""

import math
from dataclasses import dataclass, replace

import numpy as np

from velalign.base.errors import InputError
from velalign.theory import finite, strong
from velalign.theory.correlations import velocity_autocorrelation
from velalign.theory.prediction import predict
from velalign.tracks.inference.channel import ChannelTheory, tau_at
from velalign.tracks.planning.dish import Dish

NARROWEST = 1e-4  # in v0 P
# The wider stripes lie at these shares of the fall in log decay time, from no play to free cells.
FALLS = (0.4, 0.75)
# In P. A film hardly shows a longer decay time, and a shorter one leaves too little to fall.
LONGEST_DECAY = 20.0
SHORTEST_DECAY = 2.0


@dataclass(frozen=True)
class Expectation:
    """In µm and h, for a cell of constant speed."""

    turnaround_time: float
    diffusivity: float
    free_diffusivity: float


def expect(dish: Dish) -> Expectation:
    """The turnaround time 1/λ and the diffusivities, for hard walls."""
    try:
        theory = predict(dish.tau, width=dish.scaled_width, law=dish.law)
    except InputError:
        raise InputError(
            f"is {dish.tau:.2g} of the persistence time, which is beyond the theory's reach on "
            "this stripe; check that both are in the same unit",
            "alignment_time",
        ) from None
    unit = dish.speed * dish.run_length
    return Expectation(
        turnaround_time=theory.tail_time * dish.persistence,
        diffusivity=theory.channel_diffusivity * unit,
        free_diffusivity=finite.FREE_DIFFUSIVITY * unit,
    )


def shortest_resolved(dish: Dish) -> float:
    """Below this alignment time, a far shorter one gives the same persistence on this stripe.

    Nothing aligns a cell while it crosses from wall to wall, which caps what alignment can add.
    """
    if dish.scaled_width is None:
        return 0.0
    barrier = ChannelTheory.of(dish.law, dish.scaled_width).highest_resolved
    return float(tau_at(barrier, dish.law)) * dish.persistence


def ample_width(dish: Dish) -> float:
    """The play, to a factor √2, at which τ shows at least half as strongly as with none."""
    taus = dish.tau, 1.2 * dish.tau
    fast, slow = (strong.diffusivity(tau, law=dish.law) for tau in taus)
    width = min(dish.scaled_width or 0.0, 2.0)
    while width > NARROWEST:
        try:
            now, then = (finite.diffusivity(tau, width=width, law=dish.law).value for tau in taus)
        except InputError:
            return 0.0
        if now / then >= math.sqrt(fast / slow):
            return width * dish.run_length
        width /= math.sqrt(2)
    return 0.0


def decay_time(dish: Dish, width: float) -> float:
    """The hours over which the velocity's autocorrelation decays, with `width` µm of play."""
    if not width:
        return expect(replace(dish, width=0.0)).turnaround_time  # The two are then the same.
    lags = np.array([0.0, 4.0, 8.0])  # in P, by which the faster decays are over
    scaled = width / dish.run_length
    _, early, late = velocity_autocorrelation(lags, dish.tau, width=scaled, law=dish.law)
    rate = math.log(early / late) / (lags[2] - lags[1])
    return dish.persistence / max(rate, 1e-12)


def widths_to_test(dish: Dish) -> list[float]:
    """Three plays, in µm, over which alignment makes the decay time fall well apart.

    The first is 0, since even a little play hides a small τ from cells that rest.
    There are none if alignment is too weak to show in this way, or beyond the theory's reach.
    """
    widths = dish.run_length * np.geomspace(0.004, 2, 10)
    try:
        longest = min(decay_time(dish, 0) / dish.persistence, LONGEST_DECAY)
        if longest < SHORTEST_DECAY:
            return []
        logs = np.log([decay_time(dish, width) / dish.persistence for width in widths])
    except InputError:
        return []
    falls = np.maximum.accumulate(1 - logs / math.log(longest))
    return [0.0, *np.exp(np.interp(FALLS, falls, np.log(widths))).tolist()]
