"""The channel and the periodic box."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from velalign.base.errors import InputError
from velalign.model.patterns.pattern import (
    CRUSHED,
    ROUNDING,
    Line,
    Pattern,
    Point,
    Sites,
    required,
    short,
    trap_play,
    trap_stiffness,
)

TRAP = "kappa/2 * x**2"
ENDS = "kappa_cell/2 * max(abs(y) + radius - length/2, 0)**2"
CLOSE_PACKED = math.pi / math.sqrt(12)  # the share of the plane that touching discs can cover
ON_WALL = 1e-6  # of the half width: a stored position is rounded as in float32


class _Rows(NamedTuple):
    """Rows along y, `gap` apart. Every other one is shifted by `stagger` of a place."""

    cells: int
    rows: int
    gap: float
    length: float
    stagger: float = 0.5

    @property
    def per_row(self) -> int:
        return math.ceil(self.cells / self.rows)

    @property
    def spacing(self) -> float:
        """The distance between nearest sites."""
        share = self.length / self.per_row
        next_row = math.hypot(share * self.stagger, self.gap)
        return min(share, next_row, 2 * self.gap if self.rows > 2 else share)

    def points(self) -> list[Point]:
        """Any vacancies are spread evenly."""
        per_row = self.per_row
        points = []
        for cell in range(self.cells):
            row, place = divmod(cell * self.rows * per_row // self.cells, per_row)
            along = (place + 0.5 + (row % 2 - 0.5) * self.stagger) / per_row - 0.5
            points.append(((row - (self.rows - 1) / 2) * self.gap, along * self.length))
        return points


@dataclass(frozen=True, kw_only=True)
class Channel(Pattern):
    """Along y, with a trap or hard walls across it. With a length, it is periodic or has ends."""

    name = "channel"
    size_setting = "length"
    has_axis = True

    kappa: float | None
    width: float | None
    length: float | None
    ends: bool

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        if settings["width"] is None:
            return {"kappa": trap_stiffness(settings["kappa"])}
        if settings["kappa"] is not None:
            raise InputError("give kappa (a trap) or width (hard walls), not both", "width")
        return {}

    @property
    def potentials(self) -> tuple[str, ...]:
        """Hard walls have none: they act in the step itself."""
        across = (TRAP,) if self.width is None else ()
        return (*across, ENDS) if self.ends else across

    @property
    def _fits(self) -> bool:
        """Whether the cells can lie without overlap."""
        if self.length is None or (self.cells == 1 and not self.ends):
            return True
        return self.fits_single_file or self.length >= self._shortest * (1 - ROUNDING)

    def check_room(self) -> None:
        if self.cells > 1 or self.ends:
            required(self.length, "length", "several cells or a channel with ends")
        if self._fits or self.squeezed()._fits:
            return
        wider = ""
        if self.cells > 1:
            wider = "a wider channel, " if self.width else "a lower kappa, "
        raise self.too_small(self.length or 0.0, self.squeezed()._shortest, wider)

    @property
    def _room_across(self) -> float:
        return self.width or 2 * self.trap_reach(self.kappa or 0.0)

    @property
    def _shortest(self) -> float:
        """The length of the tightest staggered rows that fit across."""
        diameter = 2 * self.radius
        room = self._room_across
        close_packed = 1 + int(min(room / (math.sqrt(3) * self.radius), self.cells))
        # One row more fits if the cells of each row move apart to let the next one in.
        gap = min(room / close_packed, diameter)
        opened = max(diameter, 2 * math.sqrt(diameter**2 - gap**2))
        shortest = self.cells * min(diameter / close_packed, opened / (close_packed + 1))
        return max(shortest, diameter)

    @property
    def fits_single_file(self) -> bool:
        return self.length is None or self.length >= 2 * self.radius * self.cells * (1 - ROUNDING)

    def sites(self) -> Sites:
        return self._sites() if self._fits else self.squeezed()._sites()

    def _sites(self) -> Sites:
        length = self.length or 0.0
        diameter = 2 * self.radius
        if self.cells == 1 or self.fits_single_file:
            share = length / self.cells
            points = [(0.0, (cell - (self.cells - 1) / 2) * share) for cell in range(self.cells)]
            across = self.width or trap_play(self.kappa or 0.0)
            return Sites(points, (across, max(share - diameter, 0.0)))
        if self.ends:
            length -= self.radius  # for the stagger
        if self.width:
            counts = range(2, self.cells + 1)
            choices = (_Rows(self.cells, n, self.width / (n - 1), length) for n in counts)
            rows = max(choices, key=lambda rows: rows.spacing)
        else:
            count = math.ceil(self.cells / max(length // diameter, 1))
            rows = _Rows(self.cells, count, math.sqrt(3) * self.radius, length)
        return Sites(rows.points(), (0.0, max(rows.spacing - diameter, 0.0)))

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        inside = np.abs(x) <= (self.width or math.inf) / 2 * (1 + ON_WALL)
        if self.ends and self.length:
            inside &= np.abs(y) <= self.length / 2 + self.give
        return inside

    def outline(self) -> list[Line]:
        if self.length is None:
            return []
        across = self.extent[0] or self.length / 2
        along = self.length / 2
        sides = (-across, across) if self.width else (0.0,)
        return [
            *(Line([(x, -along), (x, along)], solid=bool(self.width)) for x in sides),
            *(Line([(-across, y), (across, y)], solid=self.ends) for y in (-along, along)),
        ]

    @property
    def label(self) -> str:
        if self.width:
            return f"width{short(self.width)}"
        return f"kappa{short(self.kappa or 0.0)}"

    @property
    def extent(self) -> tuple[float | None, float | None]:
        along = None
        body = 0.0
        if self.length:
            along = self.length / 2
            body = self.sizes.largest
        if self.width:
            return self.width / 2 + body, along
        if not self.kappa:
            return None, along
        stacked = 0.0 if self.fits_single_file else self.radius * self.cells / self._in_one_row
        return max(1 / self.kappa, stacked) + body, along

    @property
    def _in_one_row(self) -> float:
        return (self.length or math.nan) / (2 * self.radius)

    @property
    def _cells_per_length(self) -> float:
        """By length in a narrow channel and by area in a strip, whichever is more."""
        return max(1 / (2 * self.radius), (self.width or 0.0) / self.cell_area)

    @property
    def cells_at_unit_density(self) -> float:
        return (self.length or math.nan) * self._cells_per_length

    def size_holding(self, cells: float) -> float:
        return cells / self._cells_per_length

    @property
    def periods(self) -> Point:
        if self.ends or self.length is None:
            return 0.0, 0.0
        return 0.0, self.length

    @property
    def has_edge(self) -> bool:
        return self.ends


@dataclass(frozen=True, kw_only=True)
class Box(Pattern):
    """A periodic square."""

    name = "box"
    size_setting = "length"

    length: float

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        required(settings["length"], "length", "a box")
        return {}

    @property
    def potentials(self) -> tuple[str, ...]:
        return ()

    def check_room(self) -> None:
        needed = self.size_holding(self.cells * (1 - CRUSHED) ** 2 / CLOSE_PACKED)
        if self.length < needed * (1 - ROUNDING):
            raise self.too_small(self.length, needed)

    def sites(self) -> Sites:
        """A square grid, which soon collapses. A dense staggered one would stay a crystal."""
        count = round(math.sqrt(self.cells))
        rows = _Rows(self.cells, count, self.length / count, self.length, stagger=0.0)
        play = max(rows.spacing - 2 * self.radius, 0.0)
        return Sites(rows.points(), (play, play))

    def outline(self) -> list[Line]:
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
        return [Line([(x * self.length / 2, y * self.length / 2) for x, y in corners], False)]

    @property
    def label(self) -> str:
        return f"box{short(self.length)}"

    @property
    def extent(self) -> Point:
        return self.length / 2, self.length / 2

    @property
    def cells_at_unit_density(self) -> float:
        return self.length**2 / self.cell_area

    def size_holding(self, cells: float) -> float:
        return math.sqrt(cells * self.cell_area)

    @property
    def periods(self) -> Point:
        return self.length, self.length
