"""The keys of `sweep:`, and of each section under `sweeps:`."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from velalign.base.errors import InputError, one_of
from velalign.measurement.plan import DEFAULT_MAX_CPU
from velalign.model import Model
from velalign.model.points import COLLECTIVE
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import grid_of

OBSERVABLES = ("diffusivity", "msd", "angles")
SUFFIXES = ("cutoffs", "theory", *OBSERVABLES)  # of a sweep's further files
CLOSELY_SAMPLED = {"time": 2560.0, "replicas": 64, "sample_interval": 0.05}


def _observable(value: Any) -> str:
    return one_of(value, "", OBSERVABLES)


def _error_or_off(value: Any) -> float | None:
    return None if str(value).lower() in ("none", "off", "false") else v.relative_error(value)


class Sweep(grid_of(without=COLLECTIVE)):  # type: ignore[misc]
    tau: v.Positives = [0.2, 0.3, 0.5]
    width: v.AnyPositives = []
    speed_time: v.Positives = [1.0]
    length: v.Positives = [20.0]
    seeds: v.Seeds = [1, 2]
    time: v.Positive = 1e5
    dt: v.Positive = 1e-4
    error: Annotated[float | None, BeforeValidator(_error_or_off)] = None
    max_cpu: v.Positive = DEFAULT_MAX_CPU
    observables: Annotated[list[str], v._grid(_observable, may_be_empty=True)] = []
    _points: list[Model]

    @model_validator(mode="after")
    def _every_point_is_a_model(self) -> Self:
        self._points = self.models()
        if self.error and any(self.ends):
            raise InputError(
                "a closed channel has no single turnaround time to measure to an error; sweep it "
                "with `error: off`, on its own under `sweeps:` if need be",
                "ends",
            )
        return self

    def points(self) -> list[Model]:
        return self._points if self.kappa or self.width else []

    def _simulated(self) -> dict[str, Any]:
        return {"model": self.points(), "seed": self.seeds, "time": self.time, "dt": self.dt}

    def turnarounds(self) -> dict[str, Any]:
        """The grid for `measurements` if there is an `error`, and for `fits` if not."""
        effort = {"seed": self.seeds[0], "error": self.error, "max_cpu": self.max_cpu}
        return {"model": self.points(), **effort} if self.error else self._simulated()

    def runs_for(self, observable: str) -> dict[str, dict[str, Any]]:
        """Grids for `runs`. The MSD's shortest lags come from a brief run, sampled closely."""
        grids = {"runs": self._simulated()}
        if observable == "msd":
            grids["close"] = self._simulated() | CLOSELY_SAMPLED | {"seed": self.seeds[0]}
        return grids


class NamedSweep(Sweep):
    """One that gives neither `kappa` nor `width` has the paper's trap."""

    def points(self) -> list[Model]:
        return self._points


def check_names(sweeps: Collection[str]) -> None:
    for name in sweeps:
        stem, _, suffix = name.rpartition("_")
        if stem in sweeps and suffix in SUFFIXES:
            raise InputError(f"would overwrite a file of {stem}; rename it", f"sweeps.{name}")
