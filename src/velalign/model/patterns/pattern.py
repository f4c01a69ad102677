"""What every geometry provides."""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from velalign.base.errors import InputError
from velalign.model.kinds import Sizes

PAPER_KAPPA = 1000.0
ROUNDING = 1e-12  # so that cells which fit exactly are not refused
CRUSHED = 0.2  # the overlap, over the diameter, beyond which cells start to pile up
HARDEST_PUSH = 10.0  # on an edge, in units of a cell's own

Point = tuple[float, float]


class Line(NamedTuple):
    """Part of a drawing. Walls and edges are solid; centre lines and periodic edges are not."""

    points: list[Point]
    solid: bool


class Sites(NamedTuple):
    """Each cell starts anywhere in a rectangle of size `play` about a point of its own.

    Where there are more points than cells, each replica draws its own from them.
    """

    points: list[Point] | np.ndarray
    play: Point

    @property
    def spacing(self) -> float:
        """The least distance between two of the points."""
        from scipy.spatial import KDTree

        distances, _ = KDTree(self.points).query(self.points, k=2)
        return float(distances[:, 1].min())


@dataclass(frozen=True, kw_only=True)
class Pattern(ABC):
    """A pattern with the cells on it. Its fields, but for `sizes`, are settings of `Model`."""

    name: ClassVar[str]
    size_setting: ClassVar[str]
    has_own_size: ClassVar[bool] = False  # whether `size_setting` may be left out
    has_axis: ClassVar[bool] = False  # whether cells have two directions to turn around between
    is_round: ClassVar[bool] = False
    is_closed: ClassVar[bool] = False  # whether cells can circle about `centres`

    cells: int
    sizes: Sizes
    kappa_cell: float

    @classmethod
    @abstractmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        """The defaults that this geometry fills in. Refuses settings that it lacks."""

    @property
    @abstractmethod
    def potentials(self) -> tuple[str, ...]:
        """Formulas in x, y and the settings, from which every force of the pattern is taken."""

    @abstractmethod
    def check_room(self) -> None:
        """Refuse cells that would be crushed."""

    @abstractmethod
    def sites(self) -> Sites:
        """Where the cells start."""

    @abstractmethod
    def outline(self) -> list[Line]:
        """A drawing of the pattern."""

    @property
    @abstractmethod
    def label(self) -> str:
        """Short text for the name of a folder."""

    @property
    @abstractmethod
    def extent(self) -> tuple[float | None, float | None]:
        """How far cells reach from the centre along x and y, or None where there is no bound."""

    @property
    @abstractmethod
    def cells_at_unit_density(self) -> float:
        """The pattern's area over a cell's, or along a line its length over a cell's."""

    @abstractmethod
    def size_holding(self, cells: float) -> float:
        """The size at which `cells_at_unit_density` is `cells`."""

    def room(self, radius: float) -> Any:
        """For an edge that has no formula, the shapely polygon where a cell's centre is free."""
        return None

    def to_room(self, places: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """For such an edge, the vector from each cell to the nearest point of its room.

        `places` are x + iy, shaped (..., cells), and `radii` are those of all the model's cells.
        The result has the shape of `places`, and is 0 inside the room.
        """
        return np.zeros_like(places)

    def centres(self, places: np.ndarray) -> np.ndarray:
        """The point that a cell at each place would circle about. Both are x + iy."""
        return np.full(places.shape, complex(*self.centre))

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether a cell's centre can be at each place. Only walls and edges rule any out."""
        return np.full(np.shape(x), True)

    def aligned(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The angle θ at each place, for cells that all move together."""
        return np.full(np.shape(x), math.pi / 2)

    @property
    def centre(self) -> Point:
        """The middle of the pattern."""
        return 0.0, 0.0

    @property
    def periods(self) -> Point:
        """Along x and y, and 0 where the pattern does not repeat."""
        return 0.0, 0.0

    @property
    def has_edge(self) -> bool:
        """Whether something other than a cell repels with `kappa_cell`."""
        return False

    @property
    def fits_single_file(self) -> bool:
        """Whether the cells start in one straight line."""
        return False

    @property
    def radius(self) -> float:
        """The mean radius of a cell."""
        return self.sizes.mean

    @property
    def cell_area(self) -> float:
        """The mean area of a cell."""
        return math.pi * self.sizes.rms**2

    @property
    def give(self) -> float:
        """How deep a cell can be pushed into an edge."""
        return HARDEST_PUSH / self.kappa_cell if self.kappa_cell else math.inf

    def squeezed(self) -> Self:
        """The same pattern, with cells as small as they can press each other."""
        if self.cells == 1:
            return self
        return dataclasses.replace(self, sizes=self.sizes.scaled(1 - CRUSHED))

    def trap_reach(self, kappa: float) -> float:
        """How far from the centre line of a trap cells can lie without being crushed.

        A cell stalls at 1/κ. In a soft trap others push it further: a stack of height
        R √(κ_cell/κ) squeezes the cells at its foot by about a tenth of their diameter.
        """
        if not kappa:
            return math.inf
        stack = self.radius * math.sqrt(self.kappa_cell / kappa)
        if stack < 2 * self.radius:
            return 1 / kappa
        return max(1 / kappa, stack)

    def too_small(self, size: float, needed: float, or_else: str = "") -> InputError:
        """The error for a pattern of this `size`, with the `needed` one rounded up."""
        digit = 10.0 ** (math.floor(math.log10(needed)) - 3)
        needed = math.ceil(needed / digit * (1 - ROUNDING)) * digit
        return InputError(
            f"{self.cells} cells of radius {self.radius:g} cannot fit in {size:g}; use a "
            f"{self.size_setting.replace('_', ' ')} of {needed:g} or more, {or_else}or fewer cells",
            self.size_setting,
        )


def trap_stiffness(kappa: float | None) -> float:
    """The given stiffness, or the paper's."""
    return PAPER_KAPPA if kappa is None else kappa


def trap_play(kappa: float) -> float:
    """A spread of starts that is well inside the stall lines at ±1/κ."""
    return 1 / max(kappa, 1.0)


def required(value: Any, option: str, why: str) -> Any:
    """Refuse a setting that was left out."""
    if value is None:
        raise InputError(f"is needed for {why}", option)
    return value


def short(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(value).removesuffix(".0")
