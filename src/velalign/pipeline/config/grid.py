"""Sections in which the settings of `Model` take lists, and the models that those span."""

import math
import warnings
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, create_model

from velalign.base.errors import AccuracyWarning, InputError, finite, one_of
from velalign.model import Model, network_input, points, starts
from velalign.model.declaration import Setting, declared, help_texts
from velalign.model.parameters import blaming
from velalign.model.points import SETTINGS as SETTINGS
from velalign.model.settings import ModelSettings
from velalign.pipeline.config import values as v

MAX_JOBS = 200_000
ACROSS = ("kappa", "width")  # a point has one or the other
DECLARED = declared(ModelSettings)
NEEDS = {"speed_time": "a speed_spread above 0", "bond_stiffness": "a network"} | dict.fromkeys(
    ("length", "radius", "kappa_cell"), "`ends: true`"
)


def _flag(value: Any) -> bool:
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise InputError(f"must be true or false, not {value!r}") from None


def _word(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise InputError("must be text, or a list of texts")
    if str(value).count("(") != str(value).count(")"):
        raise InputError(
            f"{str(value)[:50]!r} has unmatched brackets; within [ ] or {{ }}, put any text that "
            "has a comma in 'quotes'"
        )
    return str(value)


def _signed(value: Any) -> float:
    return finite(v.number(value), "")


def _numbers_within(given: Any) -> Any:
    """Named numbers, or named sections of them."""
    if not isinstance(given, Mapping):
        return {} if given is None else _signed(given)
    found = {}
    for name, value in given.items():
        with blaming(name):
            found[name] = _numbers_within(value)
    return found


def _network(given: Any) -> Any:
    """A lattice's numbers arrive as text."""
    if isinstance(given, Mapping) and "lattice" in given:
        given = dict(given)
        for key in given.keys() & {"spacing", "size", "rings", "columns", "rows"}:
            with blaming(key):
                given[key] = v.number(given[key])
    return network_input.read(given, "")


def _networks(given: Any) -> list[Any]:
    return [_network(it) for it in (given if isinstance(given, list) else [given]) if it]


def _one_value(setting: Setting, given: Any) -> Any:
    if setting.name == "network":
        return _network(given)
    if isinstance(setting.default, dict):
        return _numbers_within(given)
    return {bool: _flag, str: _word}.get(setting.type, _signed)(given)


def _together(given: Any) -> list[dict[str, Any]]:
    """A list of points, or equally long lists under the names of settings."""
    if isinstance(given, Mapping):
        lengths = {len(values) if isinstance(values, list) else 0 for values in given.values()}
        if len(lengths) > 1 or lengths == {0}:
            raise InputError("its lists must be equally long, with a value for each point")
        given = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
    if not isinstance(given, list | None) or not all(isinstance(it, Mapping) for it in given or ()):
        raise InputError(
            "must be a list of points, as in [{tau: 0.1, kappa: 300}, {tau: 1, kappa: 30}]"
        )
    found: list[dict[str, Any]] = []
    for point in given or ():
        found.append({})
        for name, value in point.items():
            with blaming(name):
                one_of(name, "", SETTINGS)
                found[-1][name] = _one_value(DECLARED[name], value)
    return found


def _start(given: Any) -> Any:
    return None if given is None else starts.read(given, "")


Flags = Annotated[list[bool], v.grid(_flag)]
Words = Annotated[list[str], v.grid(_word)]
AnyWords = Annotated[list[str], v.grid(_word, may_be_empty=True)]
Counts = Annotated[list[int], v.grid(v.count)]
Parameters = dict[str, Annotated[list[float], v.grid(_signed)]]
Kinds = Annotated[dict[str, Any], BeforeValidator(_numbers_within)]


class Grid(v.Section):
    """A section whose keys named after settings of `Model` are the axes of a grid.

    Every combination of values is a point, except that each has a `kappa` or a `width` and never
    both. An empty list leaves a setting to `Model`.
    """

    together: Annotated[list[dict[str, Any]], BeforeValidator(_together)] = []
    """Settings that change together, point by point, such as [{tau: 0.1, kappa: 300}, {tau: 1,
    kappa: 30}]. The list is one axis of the grid, and overrides those settings' own keys."""

    start: Annotated[Any, BeforeValidator(_start)] = None
    """Where cells start: aligned, the folder of a stored run, or a table of x, y, theta and
    optionally kind, as a file or as a list of rows."""

    x_axis: str | None = None
    """The setting or parameter along the figure's x axis. By default it has the most values."""

    y_axis: str | None = None
    """The one along a map's y axis, which also tells curves apart."""

    def chosen_axes(self) -> list[str | None]:
        """The figure's x and y, each of which may be left open."""
        return [self.x_axis, self.y_axis]

    def check_axes(self) -> None:
        """Refuse an axis that the figure cannot have."""
        for key in ("x_axis", "y_axis"):
            if getattr(self, key) is not None:
                one_of(getattr(self, key), key, self.setting_columns())
        values = self.axes().get(self.x_axis or "", [])
        if any(isinstance(value, str | bool | dict) for value in values):
            raise InputError(f"must be a number, so make {self.x_axis} the y_axis", "x_axis")
        if self.x_axis and self.x_axis == self.y_axis:
            raise InputError("is also the x_axis; choose another setting", "y_axis")

    def axes(self) -> dict[str, list[Any]]:
        """The values of each setting that has a list of them."""
        given = {name: getattr(self, name) for name in SETTINGS}
        return {name: it for name, it in given.items() if it and isinstance(it, list)}

    def starts(self) -> dict[str, Any]:
        """What a grid of runs needs to begin at `start`. By default it then has no burn-in."""
        if self.start is None:
            return {}
        return {"start": [self.start], "burn_in": 0.0}

    def jobs_for_a_point(self) -> int:
        """How many simulations each point takes."""
        return 1

    def _combinations(self) -> Iterator[dict[str, Any]]:
        """τ varies fastest, and then the confinement."""
        axes = self.axes()
        lists = self.model_dump(include={"parameters", "kinds"})
        across = [{name: value} for name in ACROSS for value in axes.pop(name, [])]
        taus = [{"tau": tau} for tau in axes.pop("tau", [])]
        choices = [[{name: value} for value in values] for name, values in axes.items()]
        choices += [across or [{}], taus or [{}]]
        parameters = lists["parameters"]
        together = self.together or [{}]
        count = math.prod(map(len, [*choices, *parameters.values(), together]))
        if (jobs := count * self.jobs_for_a_point()) > MAX_JOBS:
            raise InputError(
                f"the grid has {count:,} points, which are {jobs:,} jobs, and the limit is "
                f"{MAX_JOBS:,}; use fewer values or seeds"
            )
        for joint, numbers, parts in product(
            together, product(*parameters.values()), product(*choices)
        ):
            point = {name: value for part in parts for name, value in part.items()}
            if joint.keys() & set(ACROSS):
                point = {name: value for name, value in point.items() if name not in ACROSS}
            own = dict(zip(parameters, numbers, strict=True)) | joint.get("parameters", {})
            yield point | {"kinds": lists["kinds"]} | joint | {"parameters": own}

    def settings_at(self, point: dict[str, Any]) -> dict[str, Any]:
        """Those of one combination that have an effect on it. A start's rows give the cells."""
        cells = starts.stored_cells(self.start)
        if cells > 1 and point.get("cells", 1) == 1 and point.get("density") is None:
            point = point | {"cells": cells}
        return points.effective(points.for_its_geometry(point, self.axes()["geometry"]))

    def _warn_of_idle_lists(self, settings: list[dict[str, Any]]) -> None:
        for name, values in self.axes().items():
            if len(values) > 1 and not any(name in point for point in settings):
                needs = NEEDS.get(name, "a geometry that takes it")
                message = f"{name} lists {len(values)} values, but has no effect without {needs}"
                warnings.warn(message, AccuracyWarning, stacklevel=3)
        for name in self.model_dump(include={"parameters"})["parameters"]:
            if not any(name in point["parameters"] for point in settings):
                warnings.warn(
                    f"no formula uses the parameter {name}", AccuracyWarning, stacklevel=3
                )

    def models(self) -> list[Model]:
        """The distinct points. An `InputError` names the setting at fault as its `option`."""
        settings = [self.settings_at(point) for point in self._combinations()]
        found = [Model(**point) for point in settings]
        self._warn_of_idle_lists(settings)
        with blaming("start"):
            return list(dict.fromkeys(starts.fitted(model, self.start) for model in found))

    def first_model(self) -> Model:
        """The first point, without building the others."""
        model = Model(**self.settings_at(next(self._combinations())))
        with blaming("start"):
            return starts.fitted(model, self.start)

    def setting_columns(self) -> list[str]:
        """The columns that the grid itself sets. Of those that change together, only the first."""
        lists = self.model_dump(include={"parameters", "kinds"})
        joint = [
            column
            for point in self.together
            for name, value in point.items()
            for column in (value if name == "parameters" else [name])
        ]
        own = [*self.axes(), *(name for name in ["kinds"] if lists[name]), *lists["parameters"]]
        return [*(name for name in own if name not in joint), *joint[:1]]


def _key(setting: Setting) -> tuple[Any, Any]:
    """A setting's type as a key, and its default."""
    if setting.name == "network":
        return Annotated[list[Any], BeforeValidator(_networks)], []
    if isinstance(setting.default, dict):
        return {"parameters": Parameters, "kinds": Kinds}[setting.name], {}
    if setting.default is None or setting.may_follow:
        return (AnyWords if setting.type is str else v.AnyNonNegatives), []
    return {bool: Flags, str: Words, int: Counts}.get(setting.type, v.NonNegatives), [
        setting.default
    ]


def grid_of() -> Any:
    """A `Grid` to inherit from, with a key for each setting of `Model` and the same defaults.

    `Model` checks the values. Declare a key again for another default, or an earlier check.
    """
    keys: dict[str, Any] = {}
    for name in SETTINGS:
        kind, default = _key(DECLARED[name])
        keys[name] = (kind, Field(default, description=help_texts(ModelSettings)[name]))
    return create_model("ModelGrid", __base__=Grid, **keys)
