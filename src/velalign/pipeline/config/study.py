"""The keys of a study: `sweep:`, and each section under `sweeps:` and `collective:`."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from velalign.analysis.pooling import counted_cells
from velalign.analysis.regions import check_regions
from velalign.base.errors import InputError
from velalign.measurement.budget import DEFAULT_MAX_CPU
from velalign.model import Model, points
from velalign.model.formula import check_names, names_in, parse
from velalign.model.parameters import blaming
from velalign.observables import averages, catalogue, unknown
from velalign.observables.observable import Number, Observable, Tabulated
from velalign.observables.order_summary import NUMBERS as ORDER_NUMBERS
from velalign.observables.turnaround import needs_one_cell_in_a_channel
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import grid_of
from velalign.pipeline.study_table import ALL_CELLS, result_columns

# What a study's keys are when they are left out. Others come from `simulation:`.
FOR_ONE_CELL: dict[str, Any] = {"tau": [0.2, 0.3, 0.5], "seeds": [1, 2], "time": 1e5, "dt": 1e-4}
FOR_MANY_CELLS: dict[str, Any] = {
    "tau": [0.3],
    "seeds": [1],
    "time": 1e4,
    "dt": "auto",
    "replicas": 4,
    "sample_interval": 1.0,
}
USUAL_LENGTH = 20.0
BY_HEADING = ("turnaround_up", "turnaround_down")


def _names(given: Any) -> list[str]:
    """One name or a list of them, in their order."""
    names = given if isinstance(given, list) else [given]
    if not all(isinstance(name, str | None) for name in names):
        raise InputError("must be a name, or a list of names")
    return [*dict.fromkeys(name.strip() for name in names if name not in (None, "auto"))]


def _formula(given: Any) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError("must be a formula; within { }, put one that has a comma in 'quotes'")
    parse(str(given))
    return " ".join(str(given).split())


def _step(given: Any) -> float | str | None:
    return given if given in (None, "auto") else v.positive_number(given)


Names = Annotated[list[str], BeforeValidator(_names)]
Step = Annotated[float | str | None, BeforeValidator(_step)]
Formulas = dict[str, Annotated[str, BeforeValidator(_formula)]]


def has_turnaround(model: Model) -> bool:
    """Whether the point is one cell in a channel."""
    return not needs_one_cell_in_a_channel(model)


class Study(grid_of()):  # type: ignore[misc]
    """A grid of models, and what to find at each point. Defaults follow from the system."""

    tau: v.AnyPositives | None = None
    """Alignment times. By default they are [0.2, 0.3, 0.5] for one cell, and 0.3 for many. An
    empty list leaves the study out."""

    observables: Names = []
    """What to find, of the observables in docs/reference.md. One cell in a channel always gets
    its turnaround time. If no number is listed, many cells get their order and structure."""

    averages: Formulas = {}
    """Named formulas to average over cells and time, in x, y, theta, vx, vy and the parameters.
    With a network they also have ux and uy."""

    regions: Annotated[dict[str, str], BeforeValidator(lambda it: check_regions(it, ""))] = {}
    """Named parts of the pattern, each a condition such as `x < 0` or a polygon as WKT. They add
    the observable `regions`."""

    kind: Names = []
    """Find everything for each of these kinds of cell in turn. `all` stands for all cells."""

    show: Names = []
    """The numbers that the figure draws. By default they are those listed, or else `order`, which
    is the rotation or the polar order, and the reversal time."""

    theory: Formulas = {}
    """For any number, a formula of the settings and parameters to draw as its theory."""

    error: v.ErrorOrOff = None
    """Measure each point to this relative error, such as 0.05, as `velalign measure` does. That
    chooses its own time, replicas and burn-in."""

    of: Names = []
    """The numbers that `error` is for. By default they are those listed, or else what `velalign
    measure` takes. Other observables come from runs of the study's `time`."""

    max_cpu: v.Positive = DEFAULT_MAX_CPU
    """With `error`, the seconds that a number may take at one point."""

    seeds: v.Seeds | None = None
    """Each point is run with each of these, and the runs are pooled. `error` uses the first. By
    default they are [1, 2] for one cell, and [1] for many."""

    time: v.OptionalPositive = None
    """Simulated time of each point, in total over its seeds and replicas. By default it is 1e5 for
    one cell, and 1e4 for many."""

    dt: Step = None
    """Time step, or auto for one that suits the stiffest point. By default it is 1e-4 for one
    cell, and auto for many. `error` keeps a step that is given, but not for a turnaround time."""

    replicas: v.OptionalCount = None
    """Independent starts in each run. From 8 on, the intervals come from them alone. By default
    there are `simulation.replicas` of one cell, and 4 of many."""

    burn_in: Annotated[float | None, v.or_auto(v.non_negative_number)] = None
    """Unrecorded time at the start of each replica. By default it suits the model, and for many
    cells it grows until their order has settled."""

    sample_interval: v.OptionalPositive = None
    """Time between stored positions. By default it is `simulation.sample_interval` for one cell,
    and 1 for many, or less where an observable needs that."""

    movie_time: Annotated[float | None, v.or_auto(v.non_negative_number)] = None
    """Length of the study's movie, or 0 for none. By default many cells get one of 150 frames."""

    @model_validator(mode="after")
    def _can_be_carried_out(self) -> Self:
        if self.tau == []:
            return self
        self._check_column_names()
        self._check_observables()
        self._check_theory()
        self.check_axes()
        if self.of and not self.error:
            raise InputError("says what `error` is for; give an error too, or leave it out", "of")
        if self.error and self.start is not None:
            reason = "a measurement takes its errors from starts of its own"
            raise InputError(f"{reason}; leave out `start` or `error`", "start")
        for model in self.points:
            for kind in self.kinds_observed:
                counted_cells(model, kind)
        return self

    def jobs_for_a_point(self) -> int:
        """One for each seed, which is known before any model is built."""
        if self.error:
            return 1
        return len(self.seeds or (FOR_ONE_CELL if self.cells == [1] else FOR_MANY_CELLS)["seeds"])

    def _check_column_names(self) -> None:
        """A parameter or an average becomes a column, so it cannot share the name of another."""
        taken = {*result_columns(), *points.SETTINGS}
        for name, text in self.averages.items():
            if not name.isidentifier():
                raise InputError(
                    f"{name!r} cannot be a name; use letters, digits and _", "averages"
                )
            own = set(averages.average(name, text, f"averages.{name}").columns)
            if clash := own & {*taken, *catalogue(), "order"}:
                reason = f"{min(clash)} is the name of a column of the results; choose another"
                raise InputError(reason, "averages")
            taken |= own
        named = [self.parameters, *(point.get("parameters", {}) for point in self.together)]
        if clash := taken.difference(points.SETTINGS).intersection(set().union(*named)):
            reason = f"{min(clash)} is the name of a column of the results; choose another"
            raise InputError(reason, "parameters")

    def _check_observables(self) -> None:
        for key in ("observables", "averages", "show", "of", "theory"):
            for name in getattr(self, key):
                if (key, name) != ("show", "order"):
                    self._check_observable(name, key)

    def _check_observable(self, name: str, key: str) -> None:
        if name not in self.known:
            raise InputError(unknown(name, list(self.known)), key)
        observable = self.known[name]
        if key != "observables" and not isinstance(observable, Number):
            reason = "has a table and a figure of its own, so list it under `observables`"
            raise InputError(f"takes numbers, and {name} {reason}", key)
        if observable.needs_regions and not self.regions:
            raise InputError(f"is needed for {name}, as in {{left: x < 0}}", "regions")
        # A grid may mix systems, of which each gets what applies to it.
        objections = (observable.objection(model) for model in self.points)
        if (first := next(objections)) and all(objections):
            raise InputError(f"{name} does not apply here: {first}", key)

    def _check_theory(self) -> None:
        for name, text in self.theory.items():
            known = {number for model in self.points for number in model.numbers()}
            with blaming(f"theory.{name}"):
                check_names(parse(text), ["tau", "the other settings"], known)

    def axes(self) -> dict[str, list[Any]]:
        """The values of each setting that has a list of them."""
        axes = super().axes()
        if self.tau is None:
            axes["tau"] = self._usual_taus
        return axes

    @cached_property
    def _usual_taus(self) -> list[float]:
        cells = [*self.cells, self.model_copy(update={"tau": [1.0]}).first_model().cells]
        return (FOR_ONE_CELL if max(cells) == 1 else FOR_MANY_CELLS)["tau"]

    def settings_at(self, point: dict[str, Any]) -> dict[str, Any]:
        """Keys that are a channel's have no effect on other geometries."""
        follows = point.get("network") or (point.get("density") and point["cells"] > 1)
        if not follows:
            point = {"length": USUAL_LENGTH} | point
        settings = super().settings_at(points.for_its_geometry(point, ["channel"]))
        # A parameter, or a lone cell's radius, may serve only an average or a theory.
        used = names_in(*map(parse, [*self.averages.values(), *self.theory.values()]))
        needed = {name: value for name, value in point["parameters"].items() if name in used}
        settings |= {name: point[name] for name in used & {"radius"}}
        return settings | {"parameters": settings.get("parameters", {}) | needed}

    @cached_property
    def points(self) -> list[Model]:
        """Each distinct model of the grid."""
        return [] if self.tau == [] else self.models()

    @cached_property
    def has_many_cells(self) -> bool:
        """Whether any point has."""
        return any(model.cells > 1 for model in self.points)

    @property
    def kinds_observed(self) -> list[str | None]:
        """With None for all cells."""
        return [None if name == ALL_CELLS else name for name in self.kind] or [None]

    def sampling(self) -> dict[str, Any]:
        """The keys that decide a run, as given or else as the system's defaults."""
        keys = {"seeds", "time", "dt", "replicas", "burn_in", "sample_interval"}
        defaults = FOR_MANY_CELLS if self.has_many_cells else FOR_ONE_CELL
        needed = min((it.sample_interval for it in self.tabulated()), default=math.inf)
        if needed < math.inf:
            defaults = defaults | {"sample_interval": needed}
        given = self.model_dump(include=keys, exclude_none=True)
        return {key: value for key, value in (defaults | given).items() if key in keys}

    @cached_property
    def known(self) -> dict[str, Observable]:
        """Every observable that the study can name."""
        own = {name: averages.average(name, text, "") for name, text in self.averages.items()}
        return catalogue() | own

    def listed_numbers(self) -> list[str]:
        """Those under `observables`, `averages` and `of`."""
        names = dict.fromkeys([*self.observables, *self.averages, *self.of])
        return [name for name in names if isinstance(self.known[name], Number)]

    @cached_property
    def turnaround_numbers(self) -> list[str]:
        """What a study of single cells in channels is about, whatever else it lists."""
        if self.has_many_cells:
            return []
        differ = {model.has_two_times for model in self.points if has_turnaround(model)}
        if True in differ:
            return list(BY_HEADING)
        return ["turnaround_time"] if differ else []

    def is_about_order(self) -> bool:
        """Whether it gets the usual numbers of many cells, for want of others."""
        if self.has_many_cells:
            return not set(self.listed_numbers()) - set(self.of)
        return not (self.turnaround_numbers or self.listed_numbers() or self._listed_tables())

    def shown(self) -> list[str]:
        """The numbers in the figure."""
        are_closed = all(model.pattern.is_closed for model in self.points)
        order = "rotation" if are_closed else "polar_order"
        if self.show:
            return [*dict.fromkeys(order if name == "order" else name for name in self.show)]
        names = [*self.turnaround_numbers, *self.listed_numbers()]
        if self.is_about_order():
            names.insert(0, order)
            # A flock's heading wanders, and has no two directions.
            if any(model.pattern.has_axis or model.pattern.is_closed for model in self.points):
                names.append("reversal_time")
        return [*dict.fromkeys([*names, *self.theory])]

    def numbers(self) -> list[str]:
        """The numbers in the table."""
        names = []
        if any(map(has_turnaround, self.points)):
            names += ["turnaround_time", *([] if self.error else ["fixed_step_time"])]
        names += self.turnaround_numbers
        if self.is_about_order():
            names += ORDER_NUMBERS
        return [*dict.fromkeys([*names, *self.listed_numbers(), *self.shown(), *self.theory])]

    def _listed_tables(self) -> list[str]:
        names = dict.fromkeys([*self.observables, *(["regions"] if self.regions else [])])
        return [name for name in names if isinstance(self.known[name], Tabulated)]

    def tabulated(self) -> list[Observable]:
        """The observables that have a table and a figure of their own."""
        names = self._listed_tables()
        if not self.has_many_cells and self.is_about_order():
            names = ["occupancy"]  # one cell on a pattern is best seen on a map
        return [self.known[name] for name in names]

    def stated_settings(self) -> list[str]:
        """The columns that tell the points apart, or set them apart from the paper's model."""
        joint = {name for point in self.together for name in point}
        used = {name for model in self.points for name in points.unusual(model)}
        names = [name for name in self.setting_columns() if name in used or name in joint]
        if self.cells == [1] and "cells" not in joint and "cells" in names:
            names.remove("cells")  # it follows from the density, the network or the start
        if len(self.shape) == 1 and "shape" in names:
            names.remove("shape")  # whose column holds only a digest of it
        if "kappa" in used and "kappa" not in {*names, *joint}:
            names.append("kappa")
        if len({model.confinement for model in self.points if model.pattern.has_axis}) > 1:
            names.insert(0, "confinement")
        return [*names, *(["kind"] if self.kind else [])]
