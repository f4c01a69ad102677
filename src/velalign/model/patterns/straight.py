"""The channel and the periodic box."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from velalign.base.errors import InputError, positive
from velalign.model.patterns.pattern import (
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
        per_row, points = self.per_row, []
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
    def checked(cls, **settings: Any) -> dict[str, Any]:
        kappa, width, length = settings["kappa"], settings["width"], settings["length"]
        if width is None:
            kappa = trap_stiffness(kappa)
        elif kappa is None:
            width = positive(width, "width")
        else:
            raise InputError("give kappa (a trap) or width (hard walls), not both", "width")
        length = None if length is None else positive(length, "length")
        return {"kappa": kappa, "width": width, "length": length}

    def check_room(self) -> None:
        if self.cells == 1 and not self.ends:
            return
        length = required(self.length, "length", "several cells or a channel with ends")
        if not self.fits_single_file and length < self._shortest * (1 - ROUNDING):
            wider = "a wider channel, " if self.width else "a lower kappa, "
            raise self.too_small(length, self._shortest, wider if self.cells > 1 else "")

    @property
    def _room_across(self) -> float:
        return self.width or 2 * self.trap_reach(self.kappa or 0.0)

    @property
    def _shortest(self) -> float:
        """The length of the tightest staggered rows that fit across."""
        diameter, room = 2 * self.radius, self._room_across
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
        length, diameter = self.length or 0.0, 2 * self.radius
        if self.fits_single_file:
            share = length / self.cells
            points = [(0.0, (cell - (self.cells - 1) / 2) * share) for cell in range(self.cells)]
            across = self.width or trap_play(self.kappa or 0.0)
            return Sites(points, (across, max(share - diameter, 0.0)))
        length -= self.radius if self.ends else 0.0  # for the stagger
        if self.width:
            counts = range(2, self.cells + 1)
            choices = (_Rows(self.cells, n, self.width / (n - 1), length) for n in counts)
            rows = max(choices, key=lambda rows: rows.spacing)
        else:
            count = math.ceil(self.cells / max(length // diameter, 1))
            rows = _Rows(self.cells, count, math.sqrt(3) * self.radius, length)
        return Sites(rows.points(), (0.0, max(rows.spacing - diameter, 0.0)))

    def force(self, x: float, y: float) -> Point:
        overlap = abs(y) + self.radius - (self.length or 0.0) / 2 if self.ends else 0.0
        return -(self.kappa or 0.0) * x, -math.copysign(self.kappa_cell * max(overlap, 0.0), y)

    def outline(self) -> list[Line]:
        if self.length is None:
            return []
        across, along = self.extent[0] or self.length / 2, self.length / 2
        sides = (-across, across) if self.width else (0.0,)
        return [
            *(Line([(x, -along), (x, along)], solid=bool(self.width)) for x in sides),
            *(Line([(-across, y), (across, y)], solid=self.ends) for y in (-along, along)),
        ]

    @property
    def label(self) -> str:
        return f"width{short(self.width)}" if self.width else f"kappa{short(self.kappa or 0.0)}"

    @property
    def extent(self) -> tuple[float | None, float | None]:
        along = self.length / 2 if self.length else None
        body = self.radius if self.length else 0.0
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
        return 0.0, 0.0 if self.ends else self.length or 0.0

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
    def checked(cls, **settings: Any) -> dict[str, Any]:
        return {"length": positive(required(settings["length"], "length", "a box"), "length")}

    def check_room(self) -> None:
        if self.cells > self.cells_at_unit_density * (1 + ROUNDING):
            raise self.too_small(self.length, self.size_holding(self.cells))

    def sites(self) -> Sites:
        """A square grid, which soon collapses. A dense staggered one would stay a crystal."""
        count = round(math.sqrt(self.cells))
        rows = _Rows(self.cells, count, self.length / count, self.length, stagger=0.0)
        play = max(rows.spacing - 2 * self.radius, 0.0)
        return Sites(rows.points(), (play, play))

    def force(self, x: float, y: float) -> Point:
        return 0.0, 0.0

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
