"""The runs, fits and measurements that the rules ask for, and the files that hold them."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import islice, product
from pathlib import Path
from typing import Any

from velalign.base import sources
from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.measurement.budget import DEFAULT_MAX_CPU
from velalign.measurement.plan import TurnaroundPlan
from velalign.measurement.request import Plan, code_of, plan_for
from velalign.model import Model, Run
from velalign.model.points import spelled
from velalign.observables import catalogue
from velalign.pipeline.config.grid import MAX_JOBS, SETTINGS
from velalign.pipeline.config.schema import Config
from velalign.pipeline.naming import POINT, named, run_name, unusual

PAPER_SECTIONS = ("illustration", "angles", "turnaround", "msd", "trains", "histogram", "walls")
TARGETS = dict.fromkeys(PAPER_SECTIONS, "paper") | {"sweeps": "sweep", "": "own"}


def _axis(values: Any) -> list[Any]:
    is_table = hasattr(values, "columns")
    if isinstance(values, str | dict) or is_table or not hasattr(values, "__iter__"):
        return [values]
    return list(values)


def _checked(model: Model, options: dict[str, Any], max_cpu: float) -> Plan:
    """The plan of a request. An error names the point."""
    effort = {name: value for name, value in options.items() if name != "seed"}
    try:
        return plan_for(model, **effort, max_cpu=max_cpu)
    except InputError as error:
        raise InputError(f"at {spelled(model)}: {error.reason}", error.option) from None


class WorkflowPlan:
    """`runs`, `fits` and `measurements` work like Snakemake's `expand`, and return paths.

    They take the settings of `Model` and `Run`, or ready models as `model`. A list is an axis of
    the grid. `section` is the config's section that errors name and that costs are listed under.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.results = Path(config.output.results)
        self.run_named: dict[str, Run] = {}
        self.intervals_of_fit: dict[str, list[str]] = {}
        self.request_named: dict[str, dict[str, Any]] = {}
        self._code_of: dict[str, str] = {}
        self.names_of_target: dict[str, set[str]] = defaultdict(set)
        self.names_of_section: dict[str, set[str]] = defaultdict(set)
        self.starts: set[str] = set()  # those that may name a stored run

    def runs(self, section: str = "", /, *, file: str = "trajectory", **grid: Any) -> list[str]:
        """A run for each point and `seed`. The seeds of a point share its `time`."""
        return [self.run_file(name, file) for names in self._runs(section, grid) for name in names]

    def fits(self, section: str = "", /, **grid: Any) -> list[str]:
        """The turnaround fit of each point, over its seeds."""
        files = []
        for names in self._runs(section, grid):
            run = self.run_named[names[0]]
            with self._naming_keys(section, grid):
                if not run.model.pattern.has_axis:
                    raise InputError(
                        "must be channel, as only there do cells turn round", "geometry"
                    )
            shown = unusual(run) | {"time": run.time * len(names)}
            name = named(POINT, run.model, shown, *names, self.config.fit.model_dump_json())
            self.intervals_of_fit[name] = [self.run_file(run, "intervals") for run in names]
            files.append(str(self.results / "fits" / f"{name}.json"))
        return files

    def measurements(self, section: str = "", /, **grid: Any) -> list[str]:
        """`velalign.measure` at each point, with its `of`, `error`, `seed`, `dt` and `max_cpu`."""
        files = []
        for model, options in self._points(section, {"error": 0.02, "seed": 1, **grid}):
            options = {name: value for name, value in options.items() if value is not None}
            limit = options.pop("max_cpu", DEFAULT_MAX_CPU)
            with self._naming_keys(section, options | {"max_cpu": limit}):
                method = _checked(model, options, limit)
            request = {"model": vars(model), **options}
            if not isinstance(method, TurnaroundPlan):  # whose pilots do not depend on it
                request["max_cpu"] = limit
            identity = json.dumps(request, sort_keys=True)
            # Text that a user typed stays out of names.
            shown = options | {
                key: True for key in ("kind", "of") if options.get(key) not in {None, *catalogue()}
            }
            name = named(POINT, model, shown, identity, code_of(method))
            self._code_of[name] = code_of(method)
            self.request_named[name] = request
            self._register(section, [name])
            files.append(self.measurement_file(name))
        return files

    def measurement_file(self, name: str) -> str:
        """The path of the measurement of that name."""
        return str(self.results / "measurements" / f"{name}.json")

    def run_file(self, name: str, file: str = "trajectory") -> str:
        """The path of the "trajectory" or "intervals" of the run of that name."""
        return str(self.results / "runs" / name / f"{file}.parquet")

    def file_of(self, name: str) -> str:
        """The path of a measurement, or of a run's trajectory, which is written last."""
        if name in self.request_named:
            return self.measurement_file(name)
        return self.run_file(name)

    def is_stored(self, name: str) -> bool:
        """Whether the run or measurement of that name has its file."""
        return Path(self.file_of(name)).exists()

    def specification(self, name: str) -> str:
        """All that the job of that run or measurement needs to know, as JSON."""
        if name in self.request_named:
            request = self.request_named[name]
            return json.dumps({"request": request, "code": self._code_of[name]})
        run = json.loads(self.run_named[name].to_json())
        return json.dumps({"run": run, "code": sources.RUN.digest()})

    def settings_of_runs(self, paths: Iterable[str]) -> dict[str, str]:
        """For each planned run's folder among these files', the digest of the run's settings."""
        settings = {}
        for path in paths:
            folder = path.rpartition("/")[0]
            if run := self.run_named.get(folder.rpartition("/")[2]):
                settings[folder] = digest(run.request_json())
        return settings

    def _register(self, section: str, names: list[str]) -> None:
        outermost = section.split(".")[0]
        self.names_of_target[TARGETS.get(outermost, outermost)].update(names)
        self.names_of_section[section].update(names)

    def _runs(self, section: str, grid: dict[str, Any]) -> Iterator[list[str]]:
        grid = self.config.simulation.model_dump(exclude={"kappa", "seeds"}) | grid
        seeds = _axis(grid.pop("seed", self.config.simulation.seeds))
        for model, options in self._points(section, grid, len(seeds)):
            with self._naming_keys(section, options):
                shared = options | {"time": options.get("time", math.nan) / len(seeds)}
                runs = [Run(model=model, seed=seed, **shared) for seed in seeds]
            if isinstance(start := options.get("start"), str | os.PathLike):
                self.starts.add(os.fspath(start))
            by_name = {run_name(run): run for run in runs}
            self.run_named.update(by_name)
            self._register(section, list(by_name))
            yield list(by_name)

    def _points(
        self, section: str, grid: dict[str, Any], jobs_each: int = 1
    ) -> Iterator[tuple[Model, dict[str, Any]]]:
        """Each point's model and its other settings. The last axis varies fastest."""
        axes = {name: _axis(values) for name, values in grid.items()}
        if isinstance(parameters := grid.get("parameters"), dict):  # each of them is an axis
            combinations = islice(product(*map(_axis, parameters.values())), MAX_JOBS + 1)
            axes["parameters"] = [dict(zip(parameters, it, strict=True)) for it in combinations]
        if (jobs := jobs_each * math.prod(map(len, axes.values()))) > MAX_JOBS:
            raise InputError(
                f"{section or 'a rule'}: the grid has {jobs:,} jobs, and the limit is "
                f"{MAX_JOBS:,}; use fewer values or seeds"
            )
        for values in product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            physics = {name: point.pop(name) for name in SETTINGS if name in point}
            with self._naming_keys(section, physics):
                model = point.pop("model") if "model" in point and not physics else Model(**physics)
            yield model, point

    @contextmanager
    def _naming_keys(self, section: str, given: dict[str, Any]) -> Iterator[None]:
        """Name a bad setting by the config's key that holds its value."""
        try:
            yield
        except TypeError as error:
            raise InputError(f"the runs of {section or 'a rule'}: {error}") from None
        except InputError as error:
            option = error.option or ""
            keys = []
            for home in (section, "simulation"):
                holder: Any = reduce(_inside, home.split("."), self.config)
                for key, held in dict(holder).items():
                    is_default = key == option and held is None and home == section
                    if is_default or (key.endswith(option) and given.get(option) in _axis(held)):
                        keys.append(f"{home}.{key}")
            key = next(iter(keys), f"{section}.{option}".strip("."))
            if not key.startswith(section):
                key += f" (in the runs of {section})"
            raise InputError(f"{key}: {error.reason}") from None


def _inside(holder: Any, name: str) -> Any:
    return dict(holder).get(name, {})
