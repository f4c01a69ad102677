"""What follows from a model's settings: its pattern, its terms and its cells."""

import dataclasses
from functools import cache
from typing import Any

import numpy as np

from velalign.model import kinds
from velalign.model.formula import names_in, parse
from velalign.model.laws import LAW_FORMULAS
from velalign.model.network import Network, build
from velalign.model.parameters import VARIABLES
from velalign.model.patterns import PATTERNS, Pattern
from velalign.model.patterns.pattern import Sites
from velalign.model.settings import SETTINGS, ModelSettings
from velalign.model.terms import Terms

NUMBERS = tuple(name for name, it in SETTINGS.items() if it.type in (int, float))


@cache
def settings_of(kind: type[Pattern]) -> tuple[str, ...]:
    """The model's settings that a kind of pattern takes."""
    return tuple(field.name for field in dataclasses.fields(kind) if field.name != "sizes")


# The settings that only some geometries take, with the names of those.
GEOMETRIES_TAKING = {
    name: geometries
    for name in SETTINGS
    if (geometries := [it for it, kind in PATTERNS.items() if name in settings_of(kind)])
}


class System(ModelSettings):
    """A model's derived quantities, apart from the checks that `Model` adds and that need them."""

    def changed_settings(self) -> dict[str, Any]:
        """Those that are not at their defaults. A new setting is among them by itself."""
        return {name: it for name, it in vars(self).items() if it != SETTINGS[name].default}

    @property
    def pattern(self) -> Pattern:
        """The pattern, with the cells on it."""
        kind = PATTERNS[self.geometry]
        return kind(sizes=self.sizes, **{name: getattr(self, name) for name in settings_of(kind)})

    @property
    def mesh(self) -> Network | None:
        """The places, pins and bonds that `network` describes, or None without one."""
        if not self.network:
            return None
        return build(self.network, self.geometry, self.pattern.periods, self.bond_stiffness)

    @property
    def is_free(self) -> np.ndarray:
        """For each cell, whether it is not pinned. Only those count in an average."""
        return ~self.mesh.pinned if self.mesh else np.full(self.cells, True)

    @property
    def free_cells(self) -> int:
        """How many cells are not pinned."""
        return int(self.is_free.sum()) if self.network else self.cells

    def sites(self) -> Sites:
        """Where the cells start."""
        if mesh := self.mesh:
            return Sites([(place.real, place.imag) for place in mesh.places.tolist()], (0.0, 0.0))
        return self.pattern.sites()

    @property
    def terms(self) -> Terms:
        """The formulas of the equations of motion."""
        return Terms.of(self, self.pattern.potentials)

    @property
    def formulas(self) -> dict[str, str]:
        """The text of each formula that the user typed, by its setting."""
        given = {name: text for name in VARIABLES if (text := getattr(self, name))}
        if self.law in LAW_FORMULAS:
            del given["law"]
        return given

    @property
    def is_typed(self) -> bool:
        """Whether the user typed any formula."""
        return bool(self.formulas)

    @property
    def typed_names(self) -> set[str]:
        """The variables, parameters and settings that those formulas use."""
        return names_in(*map(parse, self.formulas.values()))

    def numbers(self) -> dict[str, float]:
        """What a name in a formula stands for, for a cell of no particular kind."""
        settings = {name: getattr(self, name) for name in NUMBERS}
        known = {name: float(value) for name, value in settings.items() if value is not None}
        return {**known, **self.parameters}

    def numbers_by_kind(self) -> list[dict[str, float]]:
        """The same for each kind of cell. Without kinds, all cells are of one."""
        shared = self.numbers()
        return [shared | kind for kind in self.kinds.values()] or [shared]

    def numbers_by_cell(self) -> dict[str, Any]:
        """The same with an array over the cells, for each number in which they differ."""
        by_kind = self.numbers_by_kind()
        indices = self.cell_kind_indices()
        numbers: dict[str, Any] = {}
        for name in set.intersection(*map(set, by_kind)):
            values = [kind[name] for kind in by_kind]
            numbers[name] = np.array(values)[indices] if len(set(values)) > 1 else values[0]
        if self.radius_spread:
            numbers["radius"] = self.cell_radii()
        return numbers

    def cell_kind_indices(self) -> np.ndarray:
        """Each cell's place among `kinds`. It is the same in every replica."""
        if self.cell_kinds:
            return np.searchsorted(list(self.kinds), self.cell_kinds)
        counts = kinds.head_counts(kinds.shares(self.kinds), self.cells)
        indices = np.repeat(np.arange(len(counts)), counts)
        # A network's cells cannot be shuffled over its places, so their kinds are.
        return indices[kinds.mixed_order(self.cells)] if self.network and self.kinds else indices

    def cell_radii(self) -> np.ndarray:
        """Each cell's radius. It is the same in every replica."""
        indices = self.cell_kind_indices()
        radii = np.empty(self.cells)
        for index, radius in enumerate(self.kind_radii):
            own = indices == index
            radii[own] = radius * kinds.spread_factors(int(own.sum()), self.radius_spread)
        return radii

    @property
    def kind_radii(self) -> list[float]:
        """The mean radius of each kind."""
        return [kind.get("radius", self.radius) for kind in self.kinds.values()] or [self.radius]

    @property
    def sizes(self) -> kinds.Sizes:
        """The mean, root-mean-square, smallest and largest radius."""
        return kinds.Sizes.of(self.kind_radii, kinds.shares(self.kinds), self.radius_spread)

    @property
    def has_unequal_radii(self) -> bool:
        """Whether any cell's radius is other than `radius`."""
        return bool(self.radius_spread) or set(self.kind_radii) != {self.radius}

    @property
    def has_pair_terms(self) -> bool:
        """Whether the user typed a pair force or a pair torque."""
        return bool(self.pair_force or self.pair_torque)

    @property
    def cells_meet(self) -> bool:
        """Whether cells act on those that come near, and not only through bonds."""
        return self.cells > 1 and bool(self.kappa_cell or self.attraction or self.has_pair_terms)

    @property
    def top_speed(self) -> float:
        """That of the fastest kind of cell, one standard deviation above its mean."""
        speeds = [kind.get("speed", self.speed) for kind in self.kinds.values()] or [self.speed]
        return max(speeds) * (1 + self.speed_spread)

    @property
    def speed_rate(self) -> float:
        """The rate at which a fluctuating speed forgets its past, or 0 if the speed is constant."""
        return 1 / self.speed_time if self.speed_spread else 0.0

    @property
    def crossing_time(self) -> float:
        """How long a cell takes straight from one hard wall to the other, or 0 without them."""
        return self.width / (self.speed or 1.0) if self.width else 0.0

    @property
    def time_unit(self) -> str:
        """The text P if that, a free cell's persistence time, is the unit of time, or else none."""
        return "P" if self.angular_noise == 1 else ""

    @property
    def length_unit(self) -> str:
        """The text v_0 P if that is the unit of length, or else none."""
        return "v_0 P" if self.time_unit and self.speed == 1 else ""

    @property
    def filling(self) -> float:
        """The density that the whole number of cells has, or NaN where there is none."""
        return self.cells / self.pattern.cells_at_unit_density

    @property
    def cutoff(self) -> float:
        """The distance beyond which two cells do not act on each other."""
        contact = 2 * self.sizes.largest if self.kappa_cell else 0.0
        return max(self.attraction_reach or 0.0, self.reach or 0.0, contact)

    @property
    def cells_attracting(self) -> float:
        """How many are within the attraction's reach of one cell in a close-packed cluster."""
        within_reach = 0.91 * ((self.attraction_reach or 0.0) / self.sizes.mean) ** 2
        return min(max(6, within_reach), self.cells - 1)

    @property
    def attraction_slope(self) -> float:
        """The rise of the attraction with distance, between two of the largest cells."""
        if not self.attraction_reach:
            return 0.0
        return self.attraction / (self.attraction_reach - 2 * self.sizes.largest)

    @property
    def has_repulsion(self) -> bool:
        """Whether anything repels with `kappa_cell`."""
        return bool(self.kappa_cell) and (self.cells > 1 or self.pattern.has_edge)

    @property
    def is_train(self) -> bool:
        """Whether these are the paper's many cells: equal, in single file, and only repelling."""
        if self.attraction or self.has_pair_terms or self.kinds or self.radius_spread:
            return False
        return self.cells_meet and not self.network and self.pattern.fits_single_file

    @property
    def confinement(self) -> str:
        """In a channel, "harmonic" or "wall". Elsewhere it is the geometry."""
        if not self.pattern.has_axis:
            return self.geometry
        return "harmonic" if self.width is None else "wall"

    @property
    def memory_time(self) -> float:
        """Roughly how long the things that act on θ, x and the speed, remember their past."""
        sideways = 0.0
        if self.width:
            sideways = self.crossing_time * max(1, self.crossing_time / 5)
        elif self.kappa:
            sideways = 1 / self.kappa
        return max(sideways, self.speed_time) if self.speed_spread else sideways
