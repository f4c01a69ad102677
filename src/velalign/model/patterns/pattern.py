"""What every geometry provides."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from velalign.base.errors import InputError, non_negative

PAPER_KAPPA = 1000.0
ROUNDING = 1e-12  # so that cells which fit exactly are not refused

Point = tuple[float, float]


class Line(NamedTuple):
    """Part of a drawing. Walls and edges are solid; centre lines and periodic edges are not."""

    points: list[Point]
    solid: bool


class Sites(NamedTuple):
    """Each cell starts anywhere in a rectangle of size `play` about its own point."""

    points: list[Point]
    play: Point


@dataclass(frozen=True, kw_only=True)
class Pattern(ABC):
    """A pattern centred on the origin, with the cells on it. Its fields are those of `Model`."""

    name: ClassVar[str]
    size_setting: ClassVar[str]
    has_axis: ClassVar[bool] = False  # whether cells have two directions to turn around between
    is_round: ClassVar[bool] = False

    cells: int
    radius: float
    kappa_cell: float

    @classmethod
    @abstractmethod
    def checked(cls, **settings: Any) -> dict[str, Any]:
        """The settings that this geometry adds, validated and with defaults filled in."""

    @abstractmethod
    def check_room(self) -> None:
        """Refuse cells that cannot fit."""

    @abstractmethod
    def sites(self) -> Sites:
        """Where the cells start."""

    @abstractmethod
    def force(self, x: float, y: float) -> Point:
        """The force on a cell, in plain arithmetic. Hard walls act in the step instead."""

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
        """The largest |x| and |y| that cells cover, roughly, or None where there is no bound."""

    @property
    @abstractmethod
    def cells_at_unit_density(self) -> float:
        """The pattern's area over a cell's, or along a line its length over a cell's."""

    @abstractmethod
    def size_holding(self, cells: float) -> float:
        """The size at which `cells_at_unit_density` is `cells`."""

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
    def cell_area(self) -> float:
        return math.pi * self.radius**2

    def trap_reach(self, kappa: float) -> float:
        """How far from the centre line of a trap cells can lie without being crushed.

        A cell stalls at 1/κ. In a soft trap others push it further: a stack of height
        R √(κ_cell/κ) squeezes the cells at its foot by about a tenth of their diameter.
        """
        if not kappa:
            return math.inf
        stack = self.radius * math.sqrt(self.kappa_cell / kappa)
        return max(1 / kappa, stack if stack >= 2 * self.radius else 0.0)

    def too_small(self, size: float, needed: float, or_else: str = "") -> InputError:
        digit = 10.0 ** (math.floor(math.log10(needed)) - 3)
        needed = math.ceil(needed / digit * (1 - ROUNDING)) * digit
        return InputError(
            f"{self.cells} cells of radius {self.radius:g} cannot fit in {size:g}; use a "
            f"{self.size_setting.replace('_', ' ')} of {needed:g} or more, {or_else}or fewer cells",
            self.size_setting,
        )


def trap_stiffness(kappa: float | None) -> float:
    return non_negative(PAPER_KAPPA if kappa is None else kappa, "kappa")


def trap_play(kappa: float) -> float:
    """A spread of starts that is well inside the stall lines at ±1/κ."""
    return 1 / max(kappa, 1.0)


def required(value: float | None, option: str, why: str) -> float:
    if value is None:
        raise InputError(f"is needed for {why}", option)
    return value


def short(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(value).removesuffix(".0")
