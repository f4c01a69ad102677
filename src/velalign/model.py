"""Validated parameters: the physics (`Model`) and one simulation of it (`Run`).

Lengths are in units of v0 P and times in units of P, as in the paper.
"""

import json
import math
import warnings
from dataclasses import dataclass
from typing import Any

from velalign.errors import AccuracyWarning, InputError, non_negative, one_of, positive, whole

LAWS = ("arcsin", "sine", "cross")
PRECISIONS = ("float32", "float64")
PAPER_KAPPA = 1000.0

UNSTABLE_STEP, COARSE_STEP = 0.5, 0.2
MAX_CELLS = MAX_REPLICAS = 100_000
MAX_SEED = 2**53 - 1
MAX_STEPS = 1e15
DEFAULT_REPLICAS = 128
SHORTEST_DEFAULT_REPLICA = 200.0


def _set(frozen: object, name: str, value: object) -> None:
    object.__setattr__(frozen, name, value)


@dataclass(frozen=True, kw_only=True)
class Model:
    """dr/dt = u p + F and dθ/dt = torque(p, dr/dt) / τ + ξ, with p = (cos θ, sin θ).

    The channel runs along y. Across it, give `kappa` (a trap, F = -κx) or `width` (hard walls at
    ±w/2); with neither, κ is the paper's 1000.

    `law` is the torque: "arcsin" is arcsin(p × v/|v|), "sine" is p × v/|v|, "cross" is p × v, and
    "none" is a control without alignment. The speed u is 1, or with `speed_spread` an
    Ornstein–Uhlenbeck process about 1, reflected at 0, with correlation time `speed_time`.

    Several `cells` repel each other with stiffness `kappa_cell` when closer than twice `radius`,
    in a channel of `length` that is periodic, or with `ends` closed by the same repulsion.
    """

    tau: float
    kappa: float | None = None
    width: float | None = None
    law: str = "arcsin"
    speed_spread: float = 0.0
    speed_time: float = 1.0
    cells: int = 1
    length: float | None = None
    ends: bool = False
    radius: float = 1.0
    kappa_cell: float = 100.0

    def __post_init__(self) -> None:
        for name in ("tau", "speed_time", "radius"):
            _set(self, name, positive(getattr(self, name), name))
        for name in ("speed_spread", "kappa_cell"):
            _set(self, name, non_negative(getattr(self, name), name))
        one_of(self.law, "law", (*LAWS, "none"))
        _set(self, "cells", whole(self.cells, "cells", 1, MAX_CELLS))
        _set(self, "ends", bool(self.ends))
        if self.width is None:
            kappa = PAPER_KAPPA if self.kappa is None else self.kappa
            _set(self, "kappa", non_negative(kappa, "kappa"))
        elif self.kappa is None:
            _set(self, "width", positive(self.width, "width"))
        else:
            raise InputError("give kappa (a trap) or width (hard walls), not both", "width")
        self._check_channel()

    def _check_channel(self) -> None:
        if not self.has_repulsion:
            if self.length is not None:
                raise InputError("has no effect on one cell unless the channel has ends", "length")
            return
        if self.length is None:
            raise InputError("is needed for several cells or a channel with ends", "length")
        length = positive(self.length, "length")
        _set(self, "length", length)
        needed = 2 * self.radius * self.cells
        if length < needed * (1 - 1e-12):
            raise InputError(
                f"{self.cells} cells of radius {self.radius:g} cannot fit in {length:g}; "
                f"use a length of {needed:g} or more, or fewer cells",
                "length",
            )

    @property
    def has_repulsion(self) -> bool:
        return self.cells > 1 or self.ends

    @property
    def confinement(self) -> str:
        return "harmonic" if self.width is None else "wall"

    @property
    def memory_time(self) -> float:
        """Roughly how long the things that act on θ, x and the speed, remember their past."""
        if self.width is None:
            sideways = 1 / self.kappa if self.kappa else 0.0
        else:
            sideways = self.width * max(1, self.width / 5)
        return max(sideways, self.speed_time if self.speed_spread else 0.0)


@dataclass(frozen=True, kw_only=True)
class Run:
    """Everything that decides one simulation's numbers.

    `time` is the total over `replicas`, after each has run an unrecorded `burn_in`. Trajectories
    are sampled every `sample_interval`, and during each replica's first `fine_time` also every
    `fine_interval`. `replicas` and `burn_in` default to values that suit the model and the time.
    """

    model: Model
    time: float
    dt: float = 1e-4
    seed: int = 1
    replicas: int | None = None
    burn_in: float | None = None
    sample_interval: float = 2.0
    fine_interval: float = 0.01
    fine_time: float = 0.0
    precision: str = "float32"

    def __post_init__(self) -> None:
        for name in ("time", "dt", "sample_interval", "fine_interval"):
            _set(self, name, positive(getattr(self, name), name))
        _set(self, "fine_time", non_negative(self.fine_time, "fine_time"))
        _set(self, "seed", whole(self.seed, "seed", 0, MAX_SEED))
        one_of(self.precision, "precision", PRECISIONS)
        self._check_stability()
        replicas = self.replicas
        if replicas is None:
            replicas = 1 if self.model.cells > 1 else default_replicas(self.time)
        _set(self, "replicas", whole(replicas, "replicas", 1, MAX_REPLICAS))
        burn_in = _default_burn_in(self.model) if self.burn_in is None else self.burn_in
        _set(self, "burn_in", non_negative(burn_in, "burn_in"))
        self._check_length()

    def _check_stability(self) -> None:
        model = self.model
        rates = {"dt": 1.0, "dt/tau": 1 / model.tau, "kappa*dt": model.kappa or 0.0}
        if model.has_repulsion:
            rates["kappa_cell*dt"] = model.kappa_cell
        if model.speed_spread:
            rates["dt/speed_time"] = 1 / model.speed_time
        name = max(rates, key=rates.__getitem__)
        step = round(rates[name] * self.dt, 12)
        fix = f"use dt = {COARSE_STEP / rates[name]:.3g} or less"
        if step > UNSTABLE_STEP:
            raise InputError(f"unstable, as {name} = {step:g} exceeds {UNSTABLE_STEP}; {fix}", "dt")
        if step > COARSE_STEP:
            warnings.warn(f"{name} = {step:g} is a coarse step; {fix}", AccuracyWarning, 4)

    def _check_length(self) -> None:
        for name in ("time", "burn_in", "sample_interval", "fine_interval", "fine_time"):
            if getattr(self, name) / self.dt > MAX_STEPS:
                raise InputError(f"is over {MAX_STEPS:g} steps; shorten it or raise dt", name)
        if self.steps < 1:
            least = self.dt * self.n_replicas
            raise InputError(f"is less than one step per replica; use {least:g} or more", "time")

    @property
    def n_replicas(self) -> int:
        assert self.replicas is not None
        return self.replicas

    @property
    def steps(self) -> int:
        """Recorded steps of each replica."""
        return round(self.time / self.n_replicas / self.dt)

    @property
    def burn_in_steps(self) -> int:
        return round((self.burn_in or 0.0) / self.dt)

    @property
    def cell_steps(self) -> int:
        """The work of the whole run."""
        return (self.steps + self.burn_in_steps) * self.n_replicas * self.model.cells

    @property
    def sample_steps(self) -> int:
        return max(1, round(self.sample_interval / self.dt))

    @property
    def fine_steps(self) -> int:
        return max(1, round(self.fine_interval / self.dt))

    @property
    def fine_until(self) -> int:
        """The last step of fine sampling."""
        return min(self.steps, round(self.fine_time / self.dt))

    def to_json(self) -> str:
        return json.dumps({**vars(self), "model": vars(self.model)}, sort_keys=True)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Run":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # given when the run was defined
            return cls(**{**fields, "model": Model(**fields["model"])})


def default_replicas(time: float, shortest: float = SHORTEST_DEFAULT_REPLICA) -> int:
    """The most replicas, as a power of two, that leaves each at least `shortest` long."""
    return 2 ** int(math.log2(min(max(time / shortest, 1), DEFAULT_REPLICAS)))


def _default_burn_in(model: Model) -> float:
    if model.cells > 1:
        return 100.0  # trains take some tens of P to form
    return min(max(10.0, 5 * model.memory_time), 200.0)
