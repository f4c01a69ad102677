"""Validated parameters: the physics (`Model`) and one simulation of it (`Run`).

Lengths are in units of v0 P and times in units of P, as in the paper.
"""

import dataclasses
import json
import math
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

from velalign.base.errors import AccuracyWarning, InputError, non_negative, one_of, positive, whole
from velalign.model import limits
from velalign.model.laws import LAWS as LAWS
from velalign.model.laws import TORQUES
from velalign.model.patterns import PATTERNS, Pattern
from velalign.model.patterns.pattern import PAPER_KAPPA as PAPER_KAPPA
from velalign.model.patterns.pattern import ROUNDING

GEOMETRIES = tuple(PATTERNS)
PRECISIONS = ("float32", "float64")

DEFAULT_REACH = 2.4  # radii, as in Szabó et al., Phys. Rev. E 74, 061908 (2006)
MAX_CELLS = MAX_REPLICAS = 100_000
MAX_SEED = 2**53 - 1
MAX_STEPS = 1e15
DEFAULT_REPLICAS = 128
SHORTEST_DEFAULT_REPLICA = 200.0


def _set(frozen: object, name: str, value: object) -> None:
    object.__setattr__(frozen, name, value)


@cache
def _settings_of(kind: type[Pattern]) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


@dataclass(frozen=True, kw_only=True)
class Model:
    """dr/dt = u p + F and dθ/dt = torque(p, dr/dt) / τ + ξ, with p = (cos θ, sin θ).

    The `geometry` is one of:

    - "channel", along y. Across it, give `kappa` (a trap, F = -κx) or `width` (hard walls at
      ±w/2); with neither, κ is the paper's 1000. Several cells need a `length`, which is periodic,
      or with `ends` closed by the cells' repulsion.
    - "box", a periodic square of side `length`.
    - "disc", of `pattern_radius`, whose edge repels as an end does.
    - "ring", a trap of stiffness `kappa` about a circle of `pattern_radius`, which may be 0.

    `law` is the torque: "arcsin" is arcsin(p × v/|v|), "sine" is p × v/|v|, "cross" is p × v, and
    "none" is a control without alignment. The speed u is 1, or with `speed_spread` an
    Ornstein–Uhlenbeck process about 1, reflected at 0, with correlation time `speed_time`.

    Several `cells` repel each other with stiffness `kappa_cell` when closer than twice `radius`.
    Further apart, they pull with a force that rises linearly from 0 to `attraction` at the distance
    `attraction_reach`, and stops there. `density` stands in for `cells` or for the size. It is the
    share of the area that cells cover, or along a narrow channel or a ring that of the length.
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
    geometry: str = "channel"
    pattern_radius: float | None = None
    attraction: float = 0.0
    attraction_reach: float | None = None
    density: float | None = None

    def __post_init__(self) -> None:
        for name in ("tau", "speed_time", "radius"):
            _set(self, name, positive(getattr(self, name), name))
        for name in ("speed_spread", "kappa_cell", "attraction"):
            _set(self, name, non_negative(getattr(self, name), name))
        one_of(self.law, "law", tuple(TORQUES))
        one_of(self.geometry, "geometry", GEOMETRIES)
        _set(self, "cells", whole(self.cells, "cells", 1, MAX_CELLS))
        _set(self, "ends", bool(self.ends))
        self._settle_reach()
        self._refuse_settings_of_other_geometries()
        self._settle_pattern()
        limits.check_ranges(self)
        limits.check_resolution(self)
        self._check_room()
        limits.check_attraction(self)

    def _settle_reach(self) -> None:
        reach = self.attraction_reach
        if reach is None:
            reach = DEFAULT_REACH * self.radius
        elif (reach := positive(reach, "attraction_reach")) <= 2 * self.radius:
            raise InputError(
                f"is a distance between centres, so it must exceed the diameter, "
                f"{2 * self.radius:g}, not {reach:g}",
                "attraction_reach",
            )
        _set(self, "attraction_reach", reach if self.attraction else None)

    def _refuse_settings_of_other_geometries(self) -> None:
        for field in dataclasses.fields(self):
            users = [name for name, kind in PATTERNS.items() if field.name in _settings_of(kind)]
            if users and self.geometry not in users and getattr(self, field.name) != field.default:
                raise InputError(
                    f"is for a {' or a '.join(users)}, and has no effect on a {self.geometry}; "
                    "leave it out, or change the geometry",
                    field.name,
                )

    def _settle_pattern(self) -> None:
        """Check the geometry's settings, and find the cells or the size from the density."""
        kind = PATTERNS[self.geometry]
        size_follows = self.density is not None and getattr(self, kind.size_setting) is None
        if size_follows:
            _set(self, kind.size_setting, 1.0)  # until the other settings are checked
        for name, value in kind.checked(**vars(self)).items():
            _set(self, name, value)
        if self.density is None:
            return
        limits.check_ranges(self)
        _set(self, "density", density := positive(self.density, "density"))
        if not size_follows:
            self._count_cells(density * self.pattern.cells_at_unit_density)
        elif self.cells > 1:
            _set(self, kind.size_setting, self.pattern.size_holding(self.cells / density))
        else:
            size = kind.size_setting.replace("_", " ")
            raise InputError(f"needs a {size}, or a number of cells above 1", "density")

    def _count_cells(self, exact: float) -> None:
        if math.isnan(exact):
            raise InputError("has no meaning in a round trap; give the number of cells", "density")
        if not 0.5 < exact < MAX_CELLS + 0.5:
            reason = f"gives {exact:.3g} cells, and 1 to {MAX_CELLS:,} are possible"
            raise InputError(f"{reason}; change it or the size", "density")
        if self.cells not in (1, round(exact)):
            reason = f"gives {round(exact)} cells, not {self.cells}"
            raise InputError(f"{reason}; give two of cells, density and size", "density")
        _set(self, "cells", round(exact))

    def _check_room(self) -> None:
        pattern = self.pattern
        unused_length = pattern.has_axis and self.length and not self.has_repulsion
        if unused_length and self.density is None:
            raise InputError("has no effect on one cell unless the channel has ends", "length")
        try:
            pattern.check_room()
        except InputError as error:
            if self.density is None:
                raise
            cells = f"{self.cells} cells of radius {self.radius:g}"
            reason = f"at {self.density:g}, {cells} cannot fit in this {self.geometry}; lower it"
            raise InputError(reason, "density") from error
        least = 2 * self.cutoff
        if self.cells > 1 and 0 < max(pattern.periods) < least * (1 - ROUNDING):
            reason = "is so short that two cells would meet on both sides at once"
            raise InputError(f"{reason}; use {least:g} or more", "length")

    @property
    def pattern(self) -> Pattern:
        kind = PATTERNS[self.geometry]
        return kind(**{name: getattr(self, name) for name in _settings_of(kind)})

    @property
    def filling(self) -> float:
        """The density that the whole number of cells has, or NaN where there is none."""
        return self.cells / self.pattern.cells_at_unit_density

    @property
    def cutoff(self) -> float:
        """The distance beyond which two cells do not act on each other."""
        return self.attraction_reach or 2 * self.radius

    @property
    def attraction_slope(self) -> float:
        return self.attraction / (self.cutoff - 2 * self.radius) if self.attraction else 0.0

    @property
    def has_repulsion(self) -> bool:
        return self.cells > 1 or self.pattern.has_edge

    @property
    def is_train(self) -> bool:
        """Whether these are the paper's many cells: they only repel, and fit in single file."""
        return self.cells > 1 and self.pattern.fits_single_file and not self.attraction

    @property
    def confinement(self) -> str:
        if not self.pattern.has_axis:
            return self.geometry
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
        limits.check_step(self.model, self.dt)
        replicas = self.replicas
        if replicas is None:
            replicas = 1 if self.model.cells > 1 else default_replicas(self.time)
        _set(self, "replicas", whole(replicas, "replicas", 1, MAX_REPLICAS))
        burn_in = _default_burn_in(self.model) if self.burn_in is None else self.burn_in
        _set(self, "burn_in", non_negative(burn_in, "burn_in"))
        self._check_length()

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
        return 100.0  # trains and flocks take some tens of P to form
    return min(max(10.0, 5 * model.memory_time), 200.0)
