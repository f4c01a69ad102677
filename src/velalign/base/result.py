"""What an analysis or a measurement returns."""

import math
import textwrap
from types import SimpleNamespace
from typing import Any

from velalign.base.estimate import Estimate


class Result(SimpleNamespace):
    """Named fields, which `vars(result)` gives as a dict, and which print in a few lines.

    The number named by `of` is `value`, and its 95% interval runs from `ci_low` to `ci_high`.
    `status` is "measured", or says why not. Any other number with an interval has it as the pair
    `NAME_ci`. `warnings` holds each reason for doubt.
    """

    @classmethod
    def from_estimate(cls, estimate: Estimate, status: str = "", **details: Any) -> "Result":
        """With the estimate's own status, unless a `status` says more."""
        return cls(**estimate._asdict(), status=status or estimate.status, **details)

    @property
    def estimate(self) -> Estimate:
        """The value and its interval."""
        return Estimate(self.value, self.ci_low, self.ci_high)

    def _rows(self) -> dict[str, str]:
        rows = {}
        if hasattr(self, "of"):
            rows[self.of] = self.estimate.in_words()
            if self.status != self.estimate.status:
                rows[self.of] = (
                    self.status if math.isnan(self.value) else f"{rows[self.of]}, {self.status}"
                )
        for name in vars(self):
            if hasattr(self, f"{name}_ci"):
                estimate = Estimate.from_fields(vars(self), name)
                # A time for one heading may merely repeat that for both.
                if estimate.status != "not measured" and estimate.in_words() not in rows.values():
                    rows.setdefault(name, estimate.in_words())
        return rows

    def summary(self) -> str:
        """A line for each number that has an interval."""
        rows = self._rows()
        width = max(map(len, rows), default=0)
        return "\n".join(f"{name:{width}}  {text}" for name, text in rows.items())

    def __repr__(self) -> str:
        lines = [self.summary()]
        shown = {"of", *Estimate._fields, "status", "warnings", *self._rows()}
        if others := [name for name in vars(self) if name not in shown and name[-3:] != "_ci"]:
            lines += textwrap.wrap(f"Also has {', '.join(others)}.", 100)
        return "\n".join([*lines, *(f"Warning: {it}" for it in getattr(self, "warnings", ()))])
