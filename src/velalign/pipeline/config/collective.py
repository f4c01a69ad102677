"""The keys of each study under `collective:`, and the studies that come by default."""

from typing import Any, Self

from pydantic import model_validator

from velalign.model import Model
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import grid_of

MOVIE_FRAME_INTERVAL = 0.2
LONGEST_STEP, TRAP_STEP = 1e-3, 0.1  # Δt, and the paper's κΔt


class Study(grid_of()):  # type: ignore[misc]
    tau: v.AnyPositives = [0.3]
    seeds: v.Seeds = [1]
    time: v.Positive = 1e4
    dt: v.OptionalPositive = None
    replicas: v.Count = 4
    burn_in: v.NonNegative = 100.0
    sample_interval: v.Positive = 1.0
    movie_time: v.NonNegative = 30.0

    @model_validator(mode="after")
    def _every_point_is_possible(self) -> Self:
        if self.tau:
            self.models()
        return self

    def settings(self) -> list[str]:
        """What tells the points apart, or is worth stating beside a figure of them."""
        idle = {
            "cells": self.density and self.cells == [1],  # it follows from the density
            "ends": not any(self.ends),
            "speed_time": not any(self.speed_spread),
        }
        return [name for name in {**self.axes(), "kappa": None} if not idle.get(name)]

    def run_grid(self) -> dict[str, Any]:
        models = self.models()
        dt = self.dt or min([LONGEST_STEP, *(TRAP_STEP / it.kappa for it in models if it.kappa)])
        shared = self.model_dump(include={"time", "replicas", "burn_in", "sample_interval"})
        return {"model": models, "seed": self.seeds, "dt": dt, **shared}

    def movie_runs(self) -> dict[str, dict[str, Any]]:
        """For each geometry, a short run at the highest density and the middle of other lists."""
        aligning = next((law for law in self.law if law != "none"), "none")
        middle = {name: [values[len(values) // 2]] for name, values in self.axes().items()}
        middle |= {"tau": [self.tau[(len(self.tau) - 1) // 2]], "density": self.density[-1:]}
        middle |= {"geometry": self.geometry, "law": [aligning]}
        models: list[Model] = self.model_copy(update=middle).models()
        short = {"time": self.movie_time, "replicas": 1, "sample_interval": MOVIE_FRAME_INTERVAL}
        run = self.run_grid() | short | {"seed": self.seeds[0]}
        return {model.geometry: run | {"model": model} for model in models if self.movie_time}


_TAUS = [0.1, 0.2, 0.3, 0.5, 1]
DEFAULT_STUDIES = {
    "trains": Study(tau=_TAUS, width=4e-4, cells=25, density=[0.25, 0.5, 0.75, 0.95], time=2e4),
    "monolayer": Study(
        geometry="box",
        tau=[0.1, 0.3, 0.5, 1],
        density=[0.5, 0.6, 0.7, 0.8, 0.9],
        cells=[64, 256, 1024],
        radius=[0.2, 1],
        time=500,
        replicas=1,
        sample_interval=2,
    ),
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
}
