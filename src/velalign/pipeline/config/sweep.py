"""The keys of `sweep:`, and of each section under `sweeps:`."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from velalign.analysis.regions import check_region
from velalign.base.errors import InputError, one_of
from velalign.measurement.plan import DEFAULT_MAX_CPU
from velalign.model import Model, limits, points
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import grid_of

OBSERVABLES = ("diffusivity", "msd", "angles", "drift", "occupancy")
SUFFIXES = ("cutoffs", "theory", "regions", *OBSERVABLES)  # of a sweep's further files
CLOSELY_SAMPLED = {"time": 2560.0, "replicas": 64, "sample_interval": 0.05}
HOP_INTERVAL = 0.1  # between samples; a cell seldom crosses a gap and returns within it
MOST_REGIONS = 16


def _observable(value: Any) -> str:
    return one_of(value, "", OBSERVABLES)


def has_turnaround(model: Model) -> bool:
    """Whether the point is one cell in a channel."""
    return model.pattern.has_axis and model.cells == 1


class Sweep(grid_of()):  # type: ignore[misc]
    """A grid of models. Each point gets its turnaround time, if it has one, and its observables."""

    tau: v.Positives = [0.2, 0.3, 0.5]
    width: v.AnyPositives = []
    speed_time: v.Positives = [1.0]
    length: v.Positives = [20.0]

    seeds: v.Seeds = [1, 2]
    """Each point is run with each of these, and the runs are pooled."""

    time: v.Positive = 1e5
    """Simulated time of each point, in total over its seeds and replicas."""

    dt: v.OptionalPositive = 1e-4
    """Time step, or auto for one that suits the fastest rate of any point."""

    replicas: v.OptionalCount = None
    """Independent copies in each run. With auto, `simulation.replicas` decides."""

    burn_in: Annotated[float | None, v.or_auto(v.non_negative_number)] = None
    """Unrecorded time at the start of each replica. With auto, it suits the model."""

    sample_interval: v.OptionalPositive = None
    """Time between stored positions. With auto it is `simulation.sample_interval`, or 0.1 where
    there are regions."""

    error: v.ErrorOrOff = None
    """Measure each turnaround time to this relative error, such as 0.02, without time-step bias.
    `time` and `dt` then serve only the observables."""

    max_cpu: v.Positive = DEFAULT_MAX_CPU
    """With `error`, a point that needs more seconds than this is refused."""

    observables: Annotated[list[str], v.grid(_observable, may_be_empty=True)] = []
    """Any of diffusivity, msd, angles, drift and occupancy. Each gets a table and a figure."""

    regions: dict[str, Annotated[str, BeforeValidator(check_region)]] = {}
    """Named parts of the pattern, each a condition such as `x < 0` or a polygon as WKT. The share
    of time in each, and the hops between them, get a table and a figure."""

    _points: list[Model]

    @model_validator(mode="after")
    def _every_point_is_a_model(self) -> Self:
        self._points = self.models()
        self.check_axes()
        if self.error and any(self.ends):
            raise InputError(
                "a closed channel has no single turnaround time to measure to an error; sweep it "
                "with `error: off`, on its own under `sweeps:` if need be",
                "ends",
            )
        if self.error and not all(map(has_turnaround, self._points)):
            reason = "is for the turnaround time of one cell in a channel"
            raise InputError(
                f"{reason}; for other systems, make a study under `collective:`", "error"
            )
        if len(self.regions) > MOST_REGIONS:
            raise InputError(
                f"has {len(self.regions)} names; the limit is {MOST_REGIONS}", "regions"
            )
        return self

    def settings_at(self, point: dict[str, Any]) -> dict[str, Any]:
        """A sweep's keys start out as a channel's, which other geometries pass over."""
        point = points.for_its_geometry(point, ["channel"])
        if "length" not in self.model_fields_set and point.get("density") and point["cells"] > 1:
            point.pop("length", None)  # it follows from the density
        return super().settings_at(point)

    def points(self) -> list[Model]:
        """None if the sweep is of the paper's channel, and lists neither `kappa` nor `width`."""
        if self.kappa or self.width or self.together or points.further_columns(self._points):
            return self._points
        return []

    def setting_columns(self) -> list[str]:
        """The columns that tell the points apart, or are worth stating beside a figure."""
        own, further = super().setting_columns(), points.further_columns(self._points)
        joint = {name for point in self.together for name in point} - set(own)
        if self.density and "length" not in self.model_fields_set and self.cells != [1]:
            joint.add("length")
        if self.density and self.cells == [1]:
            joint.add("cells")
        columns = ["confinement", *points.ONE_CELL, *(name for name in further if name in own)]
        unused = {"geometry"} if "channel" in self.geometry else {"confinement", "ends"}
        return [name for name in columns if name not in joint | unused]

    def all_observables(self) -> list[str]:
        """With those that regions ask for. Points without a turnaround get at least a map."""
        chosen = [*self.observables, *(["regions"] if self.regions else [])]
        if not chosen and not all(map(has_turnaround, self.points())):
            return ["occupancy"]
        return chosen

    def has_turnarounds(self) -> bool:
        """Whether there is a figure of turnaround times. An empty sweep's says that it is empty."""
        return not self.points() or any(map(has_turnaround, self.points()))

    def _simulated(self, models: list[Model]) -> dict[str, Any]:
        dt = self.dt or limits.auto_step(self.points())
        own = self.model_dump(include={"replicas", "burn_in", "sample_interval"}, exclude_none=True)
        if self.regions:
            own.setdefault("sample_interval", HOP_INTERVAL)
        return {
            "model": models,
            "seed": self.seeds,
            "time": self.time,
            "dt": dt,
            **own,
            **self.starts(),
        }

    def turnarounds(self) -> dict[str, Any]:
        """The grid for `measurements` if there is an `error`, and for `fits` if not."""
        models = list(filter(has_turnaround, self.points()))
        if self.error:
            return {
                "model": models,
                "seed": self.seeds[0],
                "error": self.error,
                "max_cpu": self.max_cpu,
            }
        return self._simulated(models)

    def runs_for(self, observable: str) -> dict[str, dict[str, Any]]:
        """Grids for `runs`. The MSD's shortest lags come from a brief run, sampled closely."""
        grids = {"runs": self._simulated(self.points())}
        if observable == "msd":
            grids["close"] = grids["runs"] | CLOSELY_SAMPLED | {"seed": self.seeds[0]}
        return grids


class NamedSweep(Sweep):
    """A further sweep. With neither `kappa` nor `width`, it has the paper's trap."""

    def points(self) -> list[Model]:
        """Each distinct model of the grid."""
        return self._points


def check_names(sweeps: Collection[str]) -> None:
    """Refuse a sweep whose name is that of another's further file."""
    for name in sweeps:
        stem, _, suffix = name.rpartition("_")
        if stem in sweeps and suffix in SUFFIXES:
            raise InputError(f"would overwrite a file of {stem}; rename it", f"sweeps.{name}")
