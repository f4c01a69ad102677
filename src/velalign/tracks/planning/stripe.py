"""What the theory of a cell between walls says about a stripe."""

import math
from dataclasses import dataclass

from velalign.base.errors import InputError
from velalign.theory import finite, strong
from velalign.theory.prediction import predict
from velalign.tracks.inference.channel import ChannelTheory, tau_at
from velalign.tracks.planning.dish import Dish

NARROWEST = 1e-4  # in v0 P


@dataclass(frozen=True)
class Expectation:
    """In µm and h, for a cell of constant speed."""

    turnaround_time: float
    diffusivity: float
    free_diffusivity: float


def expect(dish: Dish) -> Expectation:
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
