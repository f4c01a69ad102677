"""From each study of the config to the runs that it needs, and the files that it makes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from velalign.base.errors import InputError
from velalign.measurement.request import numbers_measured
from velalign.model import Model, limits
from velalign.observables.observable import Curve, Observable
from velalign.pipeline.config.study import Study, has_turnaround
from velalign.pipeline.naming import folder_name
from velalign.pipeline.plan import WorkflowPlan

AS_DT_VANISHES = {"turnaround_time", "turnaround_up", "turnaround_down"}
FROM_A_FIT = {*AS_DT_VANISHES, "fixed_step_time"}
CLOSE_UP_INTERVAL = 0.05  # of the brief run for short lags
CLOSE_UP_DURATION = 40.0
CLOSE_UP_REPLICAS = 64  # of one cell
FIRST_BURN_IN = 100.0
FRAME_INTERVAL = 0.2
MOVIE_FRAMES = 150
MOST_SKETCHED = 40  # cells on a disc


@contextmanager
def one_warning(key: str) -> Iterator[None]:
    """Issue only the first of the warnings that a study's points raise, under the study's key."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if caught:
        others = len({str(it.message) for it in caught}) - 1
        more = f" (and {others} more like it)" if others else ""
        warnings.warn(f"{key}: {caught[0].message}{more}", caught[0].category, stacklevel=3)


@dataclass(frozen=True)
class Sheet:
    """A table and its figure: those of a study's numbers, or of one curve or map.

    The table is made from the `runs`, the brief `close_up` runs, and the `results` of fits and
    measurements. Each of `table`, `figure` and `theory` holds the params of that step.
    """

    table_name: str
    figure_name: str | None
    runs: list[str]
    close_up: list[str]
    results: list[str]
    table: dict[str, Any]
    figure: dict[str, Any]
    theory: dict[str, Any] | None = None


class PlannedStudy:
    """The study under the config's `key`, such as sweeps.mine, with its work put in the `plan`."""

    def __init__(self, key: str, study: Study, plan: WorkflowPlan) -> None:
        self.key = key
        self.study = study
        self._plan = plan
        section, _, name = key.partition(".")
        self.name = f"extra_{name}" if section == "extras" else name  # that of its own target
        self.target = {"sweeps": "sweep"}.get(section, section)
        self.table_name, self.figure_name = _file_names(section, folder_name(name))
        # Each of these looks at every point, so none is asked again for each.
        self._sampling = study.sampling()
        self._is_about_order = study.is_about_order()
        self._turnaround_numbers = study.turnaround_numbers
        with one_warning(key):
            self.sheets = [self._numbers(), *map(self._tabulated, study.tabulated())]
            self.movies = self._movies()
            self.snapshots = self._snapshots()

    def _grid(self, models: list[Model]) -> dict[str, Any]:
        """For `runs` and `fits`."""
        study = self.study
        grid = self.study.sampling()
        grid["seed"] = grid.pop("seeds")
        if grid["dt"] == "auto":
            grid["dt"] = grid["auto_dt"] = limits.auto_step(study.points)
        if study.has_many_cells and "burn_in" not in grid and study.start is None:
            grid["burn_in"] = grid["auto_burn_in"] = FIRST_BURN_IN
        return study.starts() | grid | {"model": models}

    def _runs(self, models: list[Model], **changes: Any) -> list[str]:
        return self._plan.runs(self.key, **self._grid(models) | changes)

    def _applying(self, observable: Observable) -> list[Model]:
        return [model for model in self.study.points if not observable.objection(model)]

    def _measured(self, model: Model) -> list[str | None]:
        """The numbers that `error` is for at this point. None leaves the choice to `measure`."""
        study = self.study
        if not study.error:
            return []
        if self._is_about_order and not study.of:
            # Among larger groups, a lone cell is compared by its reversals.
            return ["reversal_time" if has_turnaround(model) else None]
        names = study.of or [*self._turnaround_numbers, *study.listed_numbers()]
        names = [name for name in names if not study.known[name].objection(model)]
        if model.ends:  # which leave no single turnaround time to measure
            return [name for name in names if name not in FROM_A_FIT]
        return [*dict.fromkeys(None if name in AS_DT_VANISHES else name for name in names)]

    def _measurements(self, model: Model) -> tuple[list[str], set[str]]:
        """Their files, and the numbers that they give."""
        study = self.study
        files = []
        given = set[str]()
        for name in self._measured(model):
            of = study.averages.get(name, name) if name else None
            keeps_step = study.dt != "auto" and (name or not has_turnaround(model))
            files += self._plan.measurements(
                self.key,
                model=model,
                of=of,
                kind=study.kinds_observed,
                error=study.error,
                dt=study.dt if keeps_step else None,
                seed=self._sampling["seeds"][0],
                max_cpu=study.max_cpu,
            )
            given |= {
                *numbers_measured(model, of, next(filter(None, study.kinds_observed), None)),
                *filter(None, [name]),
            }
        return files, given

    def _numbers(self) -> Sheet:
        study = self.study
        numbers = self.study.numbers()
        wanted = set(numbers)
        if study.error:  # what comes by default is then not worth runs of its own
            wanted = {*study.turnaround_numbers, *study.listed_numbers(), *study.theory}
            wanted.update(study.shown() if study.show else ())
        results = []
        fitted = []
        simulated = []
        for model in study.points:
            files, given = self._measurements(model)
            results += files
            missing = {name for name in wanted - given if not study.known[name].objection(model)}
            if missing & FROM_A_FIT:
                fitted.append(model)
            if missing - FROM_A_FIT:
                simulated.append(model)
        results += self._plan.fits(self.key, **self._grid(fitted))
        table: dict[str, Any] = {
            "numbers": numbers,
            "averages": study.averages,
            "theory": study.theory,
        }
        table |= {"shown": study.shown(), "models": [vars(model) for model in study.points]}
        return Sheet(
            self.table_name,
            self.figure_name if study.shown() else None,
            runs=self._runs(simulated),
            close_up=[],
            results=results,
            table=self._of_any_table() | table,
            figure=self._of_any_figure() | {"shown": study.shown(), "averages": study.averages},
            theory=self._theory(),
        )

    def _tabulated(self, observable: Observable) -> Sheet:
        models = self._applying(observable)
        close_up = []
        if isinstance(observable, Curve) and observable.has_short_lags:
            grid = self._grid(models)
            replicas = grid["replicas"] if self.study.has_many_cells else CLOSE_UP_REPLICAS
            close_up = self._runs(
                models,
                seed=grid["seed"][0],
                time=replicas * CLOSE_UP_DURATION,
                replicas=replicas,
                sample_interval=CLOSE_UP_INTERVAL,
                auto_burn_in=None,
            )
        own = {"observable": observable.name}
        return Sheet(
            f"{self.table_name}_{observable.name}",
            f"{self.figure_name}_{observable.name}",
            runs=self._runs(models),
            close_up=close_up,
            results=[],
            table=self._of_any_table() | own | {"regions": self.study.regions},
            figure=self._of_any_figure() | own,
        )

    def _of_any_table(self) -> dict[str, Any]:
        study = self.study
        return {"key": self.key, "settings": study.stated_settings(), "kinds": study.kind}

    def _of_any_figure(self) -> dict[str, Any]:
        return {"settings": self.study.stated_settings(), "axes": self.study.chosen_axes()}

    def _theory(self) -> dict[str, Any] | None:
        """The params of the step for the theory between the points, if any number has one."""
        study = self.study
        shown = [name for name in study.shown() if getattr(study.known[name], "theory", None)]
        if not (shown or study.theory):
            return None
        joint = {
            name for point in study.together for name in (*point, *point.get("parameters", ()))
        }
        free = {*study.axes(), *study.parameters} - joint
        return {
            "models": [vars(model) for model in study.points],
            "along": [name for name in study.stated_settings() if name in free],
            "numbers": [*dict.fromkeys([*shown, *study.theory])],
            "formulas": study.theory,
        }

    def _short_runs(self, models: list[Model], frames: float, time: float | None) -> list[str]:
        # A cell should move by a small part of its radius from one frame to the next.
        interval = FRAME_INTERVAL * min([1.0, *(model.sizes.mean for model in models)])
        time = time or frames * interval
        seed = self.study.sampling()["seeds"][0]
        return self._runs(
            models,
            time=time,
            replicas=1,
            sample_interval=min(interval, time),
            seed=seed,
            auto_burn_in=None,
        )

    def _movies(self) -> dict[str, list[str]]:
        """For each geometry, a short run at the highest density and the middle of other lists."""
        study = self.study
        if study.movie_time == 0 or not (study.movie_time or study.has_many_cells):
            return {}
        axes = study.axes()
        middle = {name: [values[len(values) // 2]] for name, values in axes.items()}
        middle["tau"] = [axes["tau"][(len(axes["tau"]) - 1) // 2]]
        middle["law"] = [next((law for law in study.law if law != "none"), "none")]
        middle |= {"geometry": study.geometry, "density": study.density[-1:]}
        last = {model.geometry: model for model in study.model_copy(update=middle).models()}
        return {
            f"{self.figure_name}_{geometry}": self._short_runs([it], MOVIE_FRAMES, study.movie_time)
            for geometry, it in last.items()
        }

    @property
    def compares_cell_numbers(self) -> bool:
        """Whether it measures reversal times for several numbers of cells."""
        study = self.study
        is_measured = study.error and "reversal_time" in study.numbers()
        return bool(is_measured and len({model.cells for model in study.points}) > 1)

    def _snapshots(self) -> list[str]:
        """For such a study, the shortest of runs, to show how a few cells lie on each disc."""
        if self.target != "collective" or not self.compares_cell_numbers:
            return []
        discs = [it for it in self.study.points if it.geometry == "disc"]
        return self._short_runs(
            [it for it in discs if it.cells <= MOST_SKETCHED], 1, FRAME_INTERVAL
        )


def _file_names(section: str, name: str) -> tuple[str, str]:
    """How a study's tables and figures begin."""
    return {
        "sweep": ("sweep", "sweep"),
        "sweeps": (f"sweeps/{name}", f"sweeps/{name}"),
        "collective": (f"collective/{name}", f"collective_{name}"),
        "extras": (name, f"extra_{name}"),
    }[section]


def plan_studies(plan: WorkflowPlan) -> list[PlannedStudy]:
    """Those of the plan's config that have any points. No two may write one file."""
    studies = [PlannedStudy(key, study, plan) for key, study in plan.config.studies().items()]
    writers: dict[str, str] = {}
    for study in studies:
        names = [sheet.table_name for sheet in study.sheets]
        for name in [*names, *([f"{study.table_name}_theory"] if study.sheets[0].theory else [])]:
            if (other := writers.setdefault(name, study.key)) != study.key:
                raise InputError(f"{study.key}: would overwrite {name}.csv of {other}; rename it")
    return studies
