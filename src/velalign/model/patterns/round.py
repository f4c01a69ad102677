"""The disc and the ring."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from velalign.base.errors import non_negative, positive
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

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
SUNFLOWER_SPACING = 1.54  # the least distance between its points, times √N, in a unit disc


def _polar(r: float, angle: float) -> Point:
    return r * math.cos(angle), r * math.sin(angle)


def _circle(r: float, solid: bool) -> Line:
    return Line([_polar(r, math.radians(degree)) for degree in range(0, 361, 2)], solid)


def _outwards(force: float, x: float, y: float) -> Point:
    r = math.hypot(x, y)
    return (force * x / r, force * y / r) if r else (0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Disc(Pattern):
    """Its edge repels as a channel's end does, from where a cell's edge passes it."""

    name = "disc"
    size_setting = "pattern_radius"
    is_round = True

    pattern_radius: float

    @classmethod
    def checked(cls, **settings: Any) -> dict[str, Any]:
        size = required(settings["pattern_radius"], "pattern_radius", "a disc")
        return {"pattern_radius": positive(size, "pattern_radius")}

    def check_room(self) -> None:
        # Any two cells need a disc twice as wide as one, which their area alone does not show.
        needed = self.size_holding(self.cells if self.cells == 1 else max(self.cells, 4))
        if self.pattern_radius < needed * (1 - ROUNDING):
            raise self.too_small(self.pattern_radius, needed)

    def sites(self) -> Sites:
        """A sunflower's seeds, which are evenly spread and form no crystal."""
        scale = max(self.pattern_radius - self.radius, 0.0) / math.sqrt(self.cells)
        play = max(SUNFLOWER_SPACING * scale - 2 * self.radius, 0.0) / 2
        scale -= play / math.sqrt(2 * self.cells)
        points = [_polar(scale * math.sqrt(i + 0.5), i * GOLDEN_ANGLE) for i in range(self.cells)]
        play = max(SUNFLOWER_SPACING * scale - 2 * self.radius, 0.0) / 2
        return Sites(points, (play, play))

    def force(self, x: float, y: float) -> Point:
        overlap = math.hypot(x, y) + self.radius - self.pattern_radius
        return _outwards(-self.kappa_cell * max(overlap, 0.0), x, y)

    def outline(self) -> list[Line]:
        return [_circle(self.pattern_radius, solid=True)]

    @property
    def label(self) -> str:
        return f"disc{short(self.pattern_radius)}"

    @property
    def extent(self) -> Point:
        return self.pattern_radius, self.pattern_radius

    @property
    def cells_at_unit_density(self) -> float:
        return (self.pattern_radius / self.radius) ** 2

    def size_holding(self, cells: float) -> float:
        return self.radius * math.sqrt(cells)

    @property
    def has_edge(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Ring(Pattern):
    """A trap, F = -κ(r - a), about a circle of radius a. With a = 0 it is a round trap."""

    name = "ring"
    size_setting = "pattern_radius"
    is_round = True

    pattern_radius: float
    kappa: float

    @classmethod
    def checked(cls, **settings: Any) -> dict[str, Any]:
        size = required(settings["pattern_radius"], "pattern_radius", "a ring")
        return {
            "pattern_radius": non_negative(size, "pattern_radius"),
            "kappa": trap_stiffness(settings["kappa"]),
        }

    def _circles(self) -> dict[float, int]:
        """The radii of the fewest circles that hold the cells, with how many each holds."""
        circles: dict[float, int] = {}
        for row in itertools.count():
            away = 2 * self.radius * row
            if sum(circles.values()) >= self.cells or away > self.trap_reach(self.kappa):
                break
            for r in (self.pattern_radius + away, self.pattern_radius - away):
                if r >= 0:
                    circles[r] = max(1, int(math.pi * r / self.radius * (1 + ROUNDING)))
        return circles

    def check_room(self) -> None:
        if sum(self._circles().values()) < self.cells:
            needed = self.size_holding(self.cells)
            raise self.too_small(self.pattern_radius, needed, "a lower kappa, ")

    def sites(self) -> Sites:
        circles, points = self._circles(), list[Point]()
        places = sum(circles.values())
        for r, so_far in zip(circles, itertools.accumulate(circles.values()), strict=True):
            count = so_far * self.cells // places - len(points)
            points += [_polar(r, 2 * math.pi * i / count) for i in range(count)]
        play = trap_play(self.kappa) if self.cells == 1 else 0.0
        return Sites(points, (play, play))

    def force(self, x: float, y: float) -> Point:
        return _outwards(-self.kappa * (math.hypot(x, y) - self.pattern_radius), x, y)

    def outline(self) -> list[Line]:
        return [_circle(self.pattern_radius, solid=False)]

    @property
    def label(self) -> str:
        return f"ring{short(self.pattern_radius)}_kappa{short(self.kappa)}"

    @property
    def extent(self) -> tuple[float | None, float | None]:
        if not self.kappa:
            return None, None
        half = max(self.pattern_radius + 1 / self.kappa, *self._circles()) + self.radius
        return half, half

    @property
    def cells_at_unit_density(self) -> float:
        return math.pi * self.pattern_radius / self.radius or math.nan

    def size_holding(self, cells: float) -> float:
        return cells * self.radius / math.pi
