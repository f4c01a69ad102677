"""The disc and the ring."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from velalign.base.errors import positive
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
DISC_EDGE = "kappa_cell/2 * max(hypot(x, y) + radius - pattern_radius, 0)**2"
RING_TRAP = "kappa/2 * (hypot(x, y) - pattern_radius)**2"


def _polar(r: float, angle: float) -> Point:
    return r * math.cos(angle), r * math.sin(angle)


def _circle(r: float, solid: bool) -> Line:
    return Line([_polar(r, math.radians(degree)) for degree in range(0, 361, 2)], solid)


@dataclass(frozen=True, kw_only=True)
class Disc(Pattern):
    """Its edge repels as a channel's end does, from where a cell's edge passes it."""

    name = "disc"
    size_setting = "pattern_radius"
    is_round = is_closed = True

    pattern_radius: float

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        size = required(settings["pattern_radius"], "pattern_radius", "a disc")
        positive(size, "pattern_radius")
        return {}

    @property
    def potentials(self) -> tuple[str, ...]:
        return (DISC_EDGE,)

    def check_room(self) -> None:
        # Any two cells need a disc twice as wide as one, which their area alone does not show.
        needed = self.sizes.largest
        if self.cells > 1:
            needed = max(needed, self.squeezed().size_holding(max(self.cells, 4)))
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

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.hypot(x, y) <= self.pattern_radius + self.give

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
        return (self.pattern_radius / self.sizes.rms) ** 2

    def size_holding(self, cells: float) -> float:
        return self.sizes.rms * math.sqrt(cells)

    @property
    def has_edge(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Ring(Pattern):
    """A trap, F = -κ(r - a), about a circle of radius a. With a = 0 it is a round trap."""

    name = "ring"
    size_setting = "pattern_radius"
    is_round = is_closed = True

    pattern_radius: float
    kappa: float

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        required(settings["pattern_radius"], "pattern_radius", "a ring")
        return {"kappa": trap_stiffness(settings["kappa"])}

    @property
    def potentials(self) -> tuple[str, ...]:
        return (RING_TRAP,)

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

    @property
    def _fits(self) -> bool:
        """Whether the cells can lie without overlap."""
        return sum(self._circles().values()) >= self.cells

    def check_room(self) -> None:
        if not (self._fits or self.squeezed()._fits):
            needed = self.squeezed().size_holding(self.cells)
            raise self.too_small(self.pattern_radius, needed, "a lower kappa, ")

    def sites(self) -> Sites:
        circles = self._circles() if self._fits else self.squeezed()._circles()
        points = list[Point]()
        places = sum(circles.values())
        for r, so_far in zip(circles, itertools.accumulate(circles.values()), strict=True):
            count = so_far * self.cells // places - len(points)
            points += [_polar(r, 2 * math.pi * i / count) for i in range(count)]
        play = trap_play(self.kappa) if self.cells == 1 else 0.0
        return Sites(points, (play, play))

    def aligned(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Anticlockwise."""
        return np.arctan2(x, -y)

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
