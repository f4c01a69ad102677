"""The keys of each study under `collective:`, and the studies that come by default."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from velalign.base.errors import InputError, one_of
from velalign.measurement.budget import DEFAULT_MAX_CPU, GROUP_QUANTITIES
from velalign.model import Model, limits
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import grid_of

MOVIE_FRAME_INTERVAL = 0.2
SHOWN = (
    *("order", *GROUP_QUANTITIES, "binder", "susceptibility"),
    *("psi6", "global_psi6", "largest_cluster"),
)
MOST_SKETCHED = 40  # cells on a disc


def _quantity(value: Any) -> str | None:
    return None if value in (None, "auto") else one_of(value, "", GROUP_QUANTITIES)


def _shown(given: Any) -> list[str]:
    names = given if isinstance(given, list) else filter(None, [given])
    return [*dict.fromkeys(map(partial(one_of, option="", choices=SHOWN), names))]


class Study(grid_of()):  # type: ignore[misc]
    """A grid of systems of many cells. Each point gets its order, reversals and structure."""

    tau: v.AnyPositives = [0.3]
    """Alignment times. An empty list leaves the study out."""

    seeds: v.Seeds = [1]
    """Each point is run with each of these, and the runs are pooled. `error` uses the first."""

    time: v.Positive = 1e4
    """Simulated time of each point, in total over its seeds and replicas."""

    dt: v.OptionalPositive = None
    """Time step. With auto it suits the stiffest point, or with `error` is extrapolated to 0."""

    replicas: v.Count = 4
    """Independent starts in each run. From 8 on, the intervals come from them alone."""

    burn_in: v.NonNegative = 100.0
    """Unrecorded time at the start of each replica."""

    sample_interval: v.Positive = 1.0
    """Time between stored positions."""

    error: v.ErrorOrOff = None
    """Measure each point to this relative error, such as 0.1, as `velalign measure` does. That
    chooses its own time, replicas and burn-in, and stores no positions for ψ6 or the curves."""

    of: Annotated[str | None, BeforeValidator(_quantity)] = None
    """What `error` is for: reversal_time, polar_order or rotation. With auto it is the reversal
    time where there is one, and else the order."""

    max_cpu: v.Positive = DEFAULT_MAX_CPU
    """With `error`, the seconds that a point may take. A reversal time that needs more becomes a
    lower bound."""

    show: Annotated[list[str], BeforeValidator(_shown)] = []
    """What the figure shows, of order, reversal_time, polar_order, rotation, binder,
    susceptibility, psi6, global_psi6 and largest_cluster. By default it is the first two."""

    movie_time: v.NonNegative = 30.0
    """Length of the study's movie, or 0 for none. Its frames are closer for smaller cells."""

    @model_validator(mode="after")
    def _every_point_is_possible(self) -> Self:
        if self.tau:
            self.models()
        if self.of and not self.error:
            raise InputError("says what `error` is for; give an error too, or leave it out", "of")
        if self.error and self.start is not None:
            reason = "a measurement takes its errors from starts of its own"
            raise InputError(f"{reason}; leave out `start` or `error`", "start")
        self.check_axes()
        return self

    def settings(self) -> list[str]:
        """What tells the points apart, or is worth stating beside a figure of them."""
        usual, joint = Study().axes(), {name for point in self.together for name in point}
        stated = ("tau", "law", "cells", "radius", "geometry")
        own = [
            name
            for name in self.setting_columns()
            if name in (*stated, *joint) or getattr(self, name, None) != usual.get(name, [])
        ]
        if self.density and self.cells == [1] and "cells" not in joint:
            own.remove("cells")  # it follows from the density
        return [*dict.fromkeys([*own, "kappa"])]

    def run_grid(self) -> dict[str, Any]:
        """The grid for `runs`."""
        models = self.models()
        shared = self.model_dump(include={"time", "replicas", "burn_in", "sample_interval"})
        dt = self.dt or limits.auto_step(models)
        return {"model": models, "seed": self.seeds, "dt": dt, **shared, **self.starts()}

    def measurement_grids(self) -> list[dict[str, Any]]:
        """Grids for `measurements`, if there is an `error`."""
        if not self.error:
            return []
        shared = self.model_dump(include={"error", "dt", "max_cpu"}) | {"seed": self.seeds[0]}
        grids = []
        for model in self.models():
            # By default, `measure` would take a lone cell's turnaround time.
            is_alone = model.cells == 1 and model.pattern.has_axis
            of = self.of or ("reversal_time" if is_alone else None)
            grids.append({"model": model, "of": of, **shared})
        return grids

    def _short_run(self, models: list[Model], time: float) -> dict[str, Any]:
        # A cell should move by a small part of its radius from one frame to the next.
        interval = MOVIE_FRAME_INTERVAL * min([1.0, *(model.sizes.mean for model in models)])
        short = {"time": time, "replicas": 1, "sample_interval": min(interval, time)}
        return self.run_grid() | short | {"seed": self.seeds[0], "model": models}

    def snapshot_grid(self) -> dict[str, Any]:
        """For a measured study, the shortest of runs, to show how a few cells lie on each disc."""
        discs = [it for it in self.models() if it.geometry == "disc" and it.cells <= MOST_SKETCHED]
        return self._short_run(discs, MOVIE_FRAME_INTERVAL)

    def movie_runs(self) -> dict[str, dict[str, Any]]:
        """For each geometry, a short run at the highest density and the middle of other lists."""
        if not self.movie_time:
            return {}
        aligning = next((law for law in self.law if law != "none"), "none")
        middle = {name: [values[len(values) // 2]] for name, values in self.axes().items()}
        middle |= {"tau": [self.tau[(len(self.tau) - 1) // 2]], "density": self.density[-1:]}
        middle |= {"geometry": self.geometry, "law": [aligning]}
        last = {model.geometry: model for model in self.model_copy(update=middle).models()}
        return {name: self._short_run([it], self.movie_time) for name, it in last.items()}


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


_TAUS = [0.1, 0.2, 0.3, 0.5, 1]
_ONSET: dict[str, Any] = {
    "geometry": "box",
    "law": "cross",
    "tau": [0.42, 0.46, 0.5, 0.54, 0.58],
    "cells": [36, 81, 196],
    "density": 1,
    "time": 4000,
    "replicas": 8,
    "sample_interval": 2,
    "show": ["order", "binder", "susceptibility"],
    "movie_time": 0,
}
DEFAULT_STUDIES = {
    "trains": Study(
        tau=_TAUS,
        width=4e-4,
        cells=25,
        density=[0.25, 0.5, 0.75, 0.95],
        time=2e4,
        replicas=8,
        burn_in=500,
    ),
    "monolayer": Study(
        geometry="box",
        tau=[0.1, 0.3, 0.5, 1],
        density=[0.5, 0.6, 0.7, 0.8, 0.9],
        cells=256,
        radius=[0.2, 1],
        time=600,
        replicas=8,
        burn_in=150,
        sample_interval=2,
        show=["order", "psi6"],
    ),
    "onset": Study(**_ONSET),
    "onset_mixture": Study(**_ONSET, radius_spread=0.15),
    "discs": Study(geometry="disc", tau=_TAUS, cells=[4, 7, 19, 37, 61], density=0.63, replicas=8),
    "rings": Study(
        geometry="ring",
        tau=_TAUS,
        cells=[3, 5, 10, 20, 40],
        density=0.63,
        kappa=100,
        time=2e4,
        replicas=8,
    ),
    "disc_reversals": Study(
        geometry="disc",
        tau=0.2,
        cells=[2, 3, 4, 5, 6, 7, 8],
        radius=0.3,
        density=0.75,
        error=0.2,
        movie_time=0,
    ),
    "train_reversals": Study(
        tau=0.2, width=4e-4, cells=[2, 3, 5, 8, 12, 25], density=0.5, error=0.2, movie_time=0
    ),
}
