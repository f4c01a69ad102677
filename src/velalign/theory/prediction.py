"""Everything that theory says about one set of parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from velalign.base.errors import InputError
from velalign.model import LAWS, Model
from velalign.theory import finite, strong
from velalign.theory.tilted import TiltedWells


@dataclass(frozen=True)
class Prediction:
    """Times are in units of P, and the diffusivity along the channel in v0² P.

    `tail_time` is the decay time of long intervals between sign changes of sin θ, at `kappa` or
    `width` if one is set. `tail_time_error` is its absolute discretisation error, 0 where it is
    exact. `channel_diffusivity` and its error are at that confinement too, or NaN where the solver
    cannot reach them. `mfpt`, `steepest_descent` and `diffusivity` are always for strong
    confinement.

    `tail_time_up` and `tail_time_down` are for cells that head to +y and to -y. Where a torque
    makes them differ, `tail_time` and `mfpt` are NaN. `drift` is the mean velocity ⟨v_y⟩, in v0.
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
    tail_time_up: float = math.nan
    tail_time_down: float = math.nan
    drift: float = 0.0


def _tilted(model: Model) -> Prediction:
    wells = TiltedWells(model)
    alike = not model.has_two_times
    up = wells.tail_time(+1)
    down = wells.tail_time(-1)
    diffusivity = wells.diffusivity()
    return Prediction(
        tau=model.tau,
        kappa=None,
        width=None,
        law=model.law,
        mfpt=wells.mfpt(+1) if alike else math.nan,
        steepest_descent=math.nan,
        tail_time=up if alike else math.nan,
        tail_time_error=0.0,
        diffusivity=diffusivity,
        channel_diffusivity=diffusivity,
        channel_diffusivity_error=0.0,
        tail_time_up=up,
        tail_time_down=down,
        drift=wells.drift(),
    )


def predict(
    tau: float,
    *,
    kappa: float | None = None,
    width: float | None = None,
    law: str = "arcsin",
    torque: str | None = None,
    parameters: Mapping[str, float] | None = None,
    angular_noise: float = 1.0,
) -> Prediction:
    """Exact results for one cell in a channel, as Δt → 0. The arguments are settings of `Model`.

    The cell is in a trap `kappa`, between walls `width` apart, or without either is strongly
    confined. Only then may the law be a formula, or the cell have a `torque` of θ or another noise.

    >>> round(velalign.predict(0.3).tail_time, 2)
    8.86
    >>> round(velalign.predict(0.3, torque="b * cos(theta)", parameters={"b": 0.2}).drift, 3)
    0.154
    """
    if law not in LAWS or torque is not None or angular_noise != 1:
        own: dict[str, Any] = {"torque": torque, "parameters": parameters or {}}
        model = Model(tau=tau, law=law, angular_noise=angular_noise, **own)
        if kappa is None and width is None:
            return _tilted(model)
        raise InputError(
            f"theory at finite confinement is for the laws {', '.join(LAWS)}, with no torque and "
            "the usual noise; leave it out for strong confinement, or use `velalign measure`",
            "width" if kappa is None else "kappa",
        )
    if kappa is None and width is None:
        tail = finite.Solution(strong.tail_time(tau, law=law), 0.0)
        spread = finite.Solution(strong.diffusivity(tau, law=law), 0.0)
    else:
        tail = finite.tail_time(tau, kappa=kappa, width=width, law=law)
        try:
            spread = finite.diffusivity(tau, kappa=kappa, width=width, law=law)
        except InputError:  # the tail time stands without it
            spread = finite.Solution(math.nan, math.nan)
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
        tail_time_up=tail.value,
        tail_time_down=tail.value,
    )
