"""What the moments of an order parameter say: whether there is order, and how it fluctuates."""

from typing import NamedTuple

ORDER_THRESHOLD = 0.5
ORDERED_BINDER = 2 / 3
# Binder's cumulant in disorder, where the order is Gaussian with one component or two.
SIGNED_DISORDER = 0.0
VECTOR_DISORDER = 1 / 3
# For there to be order, each cell must be this correlated with each other, or with all together.
LEAST_CORRELATION = 0.25
LEAST_TOTAL_CORRELATION = 0.5


class Moments(NamedTuple):
    """Averages of powers of |m|, where m is the mean over the cells of sin θ, r̂ × p or p.

    `own_square` is the mean square of that quantity for one cell.
    """

    size: float
    square: float
    fourth: float
    own_square: float

    @property
    def binder(self) -> float:
        """Binder's cumulant, 1 - ⟨m⁴⟩/3⟨m²⟩²."""
        if not self.square:
            return float("nan")
        return 1 - self.fourth / (3 * self.square**2)

    def susceptibility(self, cells: int) -> float:
        """N (⟨m²⟩ - ⟨|m|⟩²)."""
        return cells * max(self.square - self.size**2, 0.0)

    def is_ordered(self, cells: int, *, is_vector: bool) -> bool:
        """Whether m stays away from 0, and by more than independent cells would give by chance."""
        disorder = VECTOR_DISORDER if is_vector else SIGNED_DISORDER
        stays_away = self.binder > (disorder + ORDERED_BINDER) / 2
        needed = 1 + min(LEAST_CORRELATION * (cells - 1), LEAST_TOTAL_CORRELATION)
        is_coherent = cells == 1 or cells * self.square >= needed * self.own_square
        return bool(stays_away and is_coherent)

    def threshold(self, cells: int, *, is_vector: bool) -> float:
        """The size that m must reach, on the other side, to complete a reversal.

        A weak order would seldom reach a fixed threshold, and so would seem never to reverse.
        """
        if self.is_ordered(cells, is_vector=is_vector):
            return min(ORDER_THRESHOLD, float(self.size))
        return ORDER_THRESHOLD
