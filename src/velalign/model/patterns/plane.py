"""Open space."""

import math
from dataclasses import dataclass
from typing import Any

from velalign.model.patterns.pattern import Line, Pattern, Sites

START_SPACING = 2.4  # radii


@dataclass(frozen=True, kw_only=True)
class Plane(Pattern):
    """It has no size and no force. Only their own terms and bonds hold the cells."""

    name = "plane"
    size_setting = ""

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        return {}

    @property
    def potentials(self) -> tuple[str, ...]:
        return ()

    def check_room(self) -> None:
        """There is room for any number."""

    def sites(self) -> Sites:
        """A loose square cluster about the origin."""
        side = math.ceil(math.sqrt(self.cells))
        spacing = START_SPACING * self.sizes.largest
        offsets = [(index - (side - 1) / 2) * spacing for index in range(side)]
        points = [(offsets[cell % side], offsets[cell // side]) for cell in range(self.cells)]
        play = spacing - 2 * self.sizes.largest
        return Sites(points, (play, play))

    def outline(self) -> list[Line]:
        return []

    @property
    def label(self) -> str:
        return "plane"

    @property
    def extent(self) -> tuple[None, None]:
        return None, None

    @property
    def cells_at_unit_density(self) -> float:
        return math.nan

    def size_holding(self, cells: float) -> float:
        return math.nan
