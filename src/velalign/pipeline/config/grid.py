"""Sections in which the settings of `Model` take lists, and the models that those span."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Iterator
from itertools import product
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError, create_model

from velalign.base.errors import AccuracyWarning, InputError
from velalign.model import Model
from velalign.model.points import SETTINGS as SETTINGS
from velalign.model.points import effective
from velalign.pipeline.config import values as v

MAX_POINTS = 200_000
ACROSS = ("kappa", "width")  # a point has one or the other


def _flag(value: Any) -> bool:
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise InputError(f"must be true or false, not {value!r}") from None


def _word(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError("must be a name, or a list of names")
    return value


Flags = Annotated[list[bool], v._grid(_flag)]
Words = Annotated[list[str], v._grid(_word)]
Counts = Annotated[list[int], v._grid(v._count)]
_KINDS = {bool: Flags, str: Words, int: Counts, float: v.NonNegatives}


class Grid(v.Section):
    """A section whose keys named after settings of `Model` are the axes of a grid.

    Every combination of values is a point, except that each has a `kappa` or a `width` and never
    both. An empty list leaves a setting to `Model`.
    """

    def axes(self) -> dict[str, list[Any]]:
        return {name: values for name in SETTINGS if (values := getattr(self, name, None))}

    def _combinations(self) -> Iterator[dict[str, Any]]:
        """τ varies fastest, and then the confinement."""
        axes = self.axes()
        across = [{name: value} for name in ACROSS for value in axes.pop(name, [])]
        taus = axes.pop("tau")
        choices = [[{name: value} for value in values] for name, values in axes.items()]
        choices += [across or [{}], [{"tau": tau} for tau in taus]]
        if (count := math.prod(map(len, choices))) > MAX_POINTS:
            raise InputError(
                f"the grid has {count:,} points, and the limit is {MAX_POINTS:,}; use fewer values"
            )
        for parts in product(*choices):
            yield {name: value for part in parts for name, value in part.items()}

    def models(self) -> list[Model]:
        """The distinct points. An `InputError` names the setting at fault as its `option`."""
        points = [effective(settings) for settings in self._combinations()]
        for name, values in self.axes().items():
            if len(values) > 1 and not any(name in point for point in points):
                needs = "a speed_spread above 0" if name == "speed_time" else "`ends: true`"
                message = f"{name} lists {len(values)} values, but has no effect without {needs}"
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        return list(dict.fromkeys(Model(**point) for point in points))


def grid_of(*, without: Collection[str] = ()) -> Any:
    """A `Grid` to inherit from, with a key for each setting of `Model` and the same defaults.

    `Model` checks the values. Declare a key again for another default, or an earlier check.
    """
    keys: dict[str, Any] = {}
    for field in dataclasses.fields(Model):
        if field.name not in without:
            default = [] if field.default in (None, dataclasses.MISSING) else [field.default]
            keys[field.name] = (_KINDS.get(field.type, v.AnyNonNegatives), default)  # type: ignore[arg-type]
    return create_model("ModelGrid", __base__=Grid, **keys)
