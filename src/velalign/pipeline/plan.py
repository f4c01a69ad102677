"""What a config asks for: simulations, fits of them, and the steps that make tables and figures.

Simulations and fits are named by a digest, so a stale one is never asked for. Tables and figures
have fixed names. Each of those steps reads a settings file named by a digest, and leaves a receipt
when it finishes. Where the receipt is for other settings, the settings file is written anew, which
makes Snakemake run the step with or without its own records in `.snakemake/`.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from velalign.config.schema import Config
from velalign.errors import InputError
from velalign.files import write_text
from velalign.model import Model, Run
from velalign.pipeline.naming import code_digest, point_name, receipt_file, run_name
from velalign.simulation.identity import digest

MAX_JOBS = 200_000
RUN_FILES = ("intervals.parquet", "trajectory.parquet")

FIT_CODE = ("analysis/tail.py", "analysis/uncertainty.py", "analysis/turnaround.py", "storage.py")
TABLE_CODE = (*FIT_CODE, "analysis/*.py", "theory/*.py", "pipeline/job.py", "pipeline/tables.py")
FIGURE_CODE = ("style.py", "pipeline/job.py", "pipeline/drawing.py")


@dataclass(frozen=True)
class Step:
    runs: Sequence[str]  # read directly
    fits: Sequence[str]
    files: Sequence[str]  # the user's own
    settings: str  # as JSON


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.results = Path(config.output.results)
        self.runs: dict[str, Run] = {}
        self.fits: dict[str, list[str]] = {}
        self.steps: dict[str, Step] = {}
        self.runs_of_target: dict[str, set[str]] = {}
        self._target = ""
        self._fit_settings = f"{config.fit.cutoff} {config.fit.resamples} {code_digest(*FIT_CODE)}"

    @contextmanager
    def section(self, target: str, name: str, jobs: int = 1, **keys: str) -> Iterator[None]:
        """Add a config section's work to `target`. `keys` says where other sections' values are."""
        if jobs > MAX_JOBS:
            raise InputError(
                f"{name}: the grid has {jobs:,} jobs, and the limit is {MAX_JOBS:,}; "
                "use fewer values or seeds"
            )
        self._target = target
        keys = {"dt": "simulation.dt", "replicas": "simulation.replicas", **keys}
        try:
            yield
        except InputError as error:
            key = keys.get(error.option or "", f"{name}.{error.option}")
            context = "" if key.startswith(f"{name}.") else f" (in the runs of {name})"
            raise InputError(f"{key}{context}: {error.reason}") from None

    def add_runs(
        self, model: Model, time: float, seeds: Sequence[int] = (), **settings: Any
    ) -> list[str]:
        """One run per seed, which share the total `time`."""
        shared = self.config.simulation
        seeds = seeds or shared.seeds
        settings = {**shared.model_dump(exclude={"kappa", "seeds"}), **settings}
        runs = [Run(model=model, time=time / len(seeds), seed=seed, **settings) for seed in seeds]
        named = {run_name(run): run for run in runs}
        self.runs.update(named)
        self.runs_of_target.setdefault(self._target, set()).update(named)
        return list(named)

    def add_fit(self, model: Model, time: float, seeds: Sequence[int] = (), **settings: Any) -> str:
        runs = self.add_runs(model, time, seeds, **settings)
        name = f"{point_name(model)}_{digest(*runs, self._fit_settings)}"
        self.fits[name] = runs
        return name

    def add_step(
        self,
        name: str,
        *,
        runs: Sequence[str] = (),
        fits: Sequence[str] = (),
        files: Sequence[str] = (),
        code: Sequence[str] = TABLE_CODE,
        **settings: Any,
    ) -> None:
        if fits:
            settings["min_events"] = self.config.fit.min_events
        content = {
            "settings": settings,
            "runs": [str(self.run_folder(run)) for run in runs],
            "fits": [str(self.fit_file(fit)) for fit in fits],
            "code": code_digest(*code),
        }
        self.steps[name] = Step(runs, fits, files, json.dumps(content, indent=1))

    def add_figure(self, name: str, **settings: Any) -> None:
        self.add_step(name, code=FIGURE_CODE, dpi=self.config.output.dpi, **settings)

    def run_folder(self, name: str) -> Path:
        return self.results / "runs" / name

    def run_files(self, names: Iterable[str], *only: str) -> list[str]:
        return [str(self.run_folder(name) / file) for name in names for file in only or RUN_FILES]

    def is_stored(self, run: str) -> bool:
        return all((self.run_folder(run) / file).exists() for file in RUN_FILES)

    def fit_file(self, name: str) -> Path:
        return self.results / "fits" / f"{name}.json"

    def settings_file(self, step: str) -> Path:
        return self.results / "settings" / step / f"{digest(self.steps[step].settings)}.json"

    def step_inputs(self, name: str) -> list[str]:
        step = self.steps[name]
        fits = [str(self.fit_file(fit)) for fit in step.fits]
        return [*self.run_files(step.runs), *fits, *step.files]

    def is_current(self, step: str) -> bool:
        settings = self.settings_file(step)
        receipt = receipt_file(settings)
        return settings.exists() and receipt.exists() and receipt.read_text() == settings.name

    def write_settings(self) -> None:
        for name, step in self.steps.items():
            if not self.is_current(name):
                write_text(self.settings_file(name), step.settings)
