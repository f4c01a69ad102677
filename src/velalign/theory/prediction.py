"""Everything that theory says about one set of parameters."""

import math
from dataclasses import dataclass

from velalign.base.errors import InputError
from velalign.theory import finite, strong


@dataclass(frozen=True)
class Prediction:
    """Times are in units of P, and the diffusivity along the channel in v0² P.

    `tail_time` is the decay time of long intervals between sign changes of sin θ, at `kappa` or
    `width` if one is set. `tail_time_error` is its absolute discretisation error, 0 where it is
    exact. `channel_diffusivity` and its error are at that confinement too, or NaN where the solver
    cannot reach them. `mfpt`, `steepest_descent` and `diffusivity` are always for strong
    confinement.
    """

    tau: float
    kappa: float | None
    width: float | None
    law: str
    mfpt: float
    steepest_descent: float
    tail_time: float
    tail_time_error: float
    diffusivity: float
    channel_diffusivity: float = math.nan
    channel_diffusivity_error: float = math.nan


def predict(
    tau: float, *, kappa: float | None = None, width: float | None = None, law: str = "arcsin"
) -> Prediction:
    """Theory for one cell: in a trap `kappa`, between walls `width` apart, or strongly confined."""
    if kappa is None and width is None:
        tail = finite.Estimate(strong.tail_time(tau, law=law), 0.0)
        spread = finite.Estimate(strong.diffusivity(tau, law=law), 0.0)
    else:
        tail = finite.tail_time(tau, kappa=kappa, width=width, law=law)
        try:
            spread = finite.diffusivity(tau, kappa=kappa, width=width, law=law)
        except InputError:  # the tail time stands without it
            spread = finite.Estimate(math.nan, math.nan)
    return Prediction(
        tau=float(tau),
        kappa=None if kappa is None else float(kappa),
        width=None if width is None else float(width),
        law=law,
        mfpt=strong.mfpt(tau, law=law),
        steepest_descent=strong.steepest_descent(tau, law=law),
        tail_time=tail.value,
        tail_time_error=tail.error,
        diffusivity=strong.diffusivity(tau, law=law),
        channel_diffusivity=spread.value,
        channel_diffusivity_error=spread.error,
    )
