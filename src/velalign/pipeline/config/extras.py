"""The keys of `extras:`."""

from typing import Any

from pydantic import field_validator

from velalign.base.errors import InputError
from velalign.model import default_replicas
from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section


class Study(Section):
    """Turnaround times to an `error`, or with a `time` from plain runs at the shared `dt`."""

    error: v.RelativeError = 0.01
    time: v.OptionalPositive = None

    def grid(self, seeds: list[int]) -> dict[str, Any]:
        """For `fits` if there is a `time`, and for `measurements` if not."""
        if self.time:
            return self.model_dump(exclude={"error"})
        return self.model_dump(exclude={"time"}) | {"seed": seeds[0]}


class Rare(Section):
    tau: v.Positives = [0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.3, 0.7, 2.0]
    kappa: v.Positives = [100.0, 1000.0]
    width: v.AnyPositives = [4e-4]
    error: v.RelativeError = 0.03


class Confinement(Study):
    tau: v.Positives = [0.2, 0.3, 0.5, 1.0]
    kappa: v.Positives = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0]


class Widths(Study):
    tau: v.Positives = [0.3, 0.5]
    width: v.Positives = [1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0]


class Convergence(Section):
    tau: v.Positive = 0.3
    kappa: v.Positives = [100.0, 300.0, 1000.0]
    dt: v.Positives = [2e-5, 5e-5, 1e-4, 2e-4]
    time: v.Positive = 1e6

    @field_validator("dt")
    @classmethod
    def _spans_a_line(cls, steps: list[float]) -> list[float]:
        if len(steps) < 2:
            raise InputError("needs two or more values to extrapolate from")
        return steps


class AlignmentLaws(Study):
    law: v.Laws = ["arcsin", "cross", "sine"]
    tau: v.Positives = [0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 1.0]
    error: v.RelativeError = 0.015


class Speed(Study):
    tau: v.Positive = 0.3
    speed_spread: v.NonNegatives = [0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0]
    speed_time: v.Positive = 1.0

    def grid(self, seeds: list[int]) -> dict[str, Any]:
        """Without the constant speed, whose run has no `speed_time` and is shared."""
        return super().grid(seeds) | {"speed_spread": [*filter(None, self.speed_spread)]}

    def steady(self, seeds: list[int]) -> dict[str, Any]:
        return {key: it for key, it in self.grid(seeds).items() if not key.startswith("speed")}


class Ends(Section):
    tau: v.Positive = 0.3
    kappa_cell: v.Positives = [10.0, 30.0, 100.0, 300.0, 1000.0]
    length: v.Positive = 20.0
    time: v.Positive = 5e4
    train_cells: v.Count = 5
    train_time: v.Positive = 5e3

    def population(self, cells: int) -> dict[str, float]:
        time = self.time if cells == 1 else self.train_time
        return {"cells": cells, "time": time, "replicas": min(default_replicas(time, 300), 32)}


class Regimes(Section):
    seeds: v.Seeds = [1, 2, 3, 4]


class Verdicts(Section):
    tau: v.AnyPositives = [0.1, 0.125, 0.15, 0.2]
    error: v.Positive = 0.01
    strong_tau: v.AnyPositives = [0.1, 0.3, 1.0]
    strong_kappa: v.Positive = 1e4
    strong_width: v.Positive = 4e-4
    strong_error: v.Positive = 0.03


class LifelikeCheck(Section):
    frame_minutes: v.AnyPositives = [2.0, 6.0, 12.0]
    tau: v.AnyPositives = [0.2, 0.6]
    jumps: v.AnyPositives = [0.002]
    length: v.AnyPositives = [20.0]

    def cases(self, tau: float) -> dict[str, dict[str, float]]:
        """Each changes one thing from `synthetic.lifelike` at that `tau`."""
        changes: dict[str, dict[str, float]] = {
            **{f"{each:g}min": {"frame_interval": each / 60} for each in self.frame_minutes},
            **{f"tau{each:g}": {"tau": each} for each in self.tau},
            **{f"jumps{each:g}": {"jumps": each} for each in self.jumps},
            **{f"ends{each:g}": {"length": each, "end_margin": 1} for each in self.length},
        }
        usual = {"tau": tau, "is_lifelike": True}
        return {f"lifelike_{name}": usual | change for name, change in changes.items()}


class InferenceCheck(Section):
    tau: v.Positives = [0.15, 0.3, 1.0]
    experiments: v.Count = 100
    variant_tau: v.Positive = 0.3
    width: v.Positive = 0.1
    speed_cv: v.Positive = 0.3
    lifelike: LifelikeCheck = LifelikeCheck()

    def cases(self) -> dict[str, dict[str, float]]:
        """The arguments of `synthetic.trials` for each kind of experiment."""
        tau = self.variant_tau
        return {
            **{f"tau{value!r}".removesuffix(".0"): {"tau": value} for value in self.tau},
            "walls_corrected": {"tau": tau, "width": self.width},
            "walls_uncorrected": {"tau": tau, "width": self.width, "correct_width": False},
            "unequal_speeds": {"tau": tau, "speed_cv": self.speed_cv},
            **self.lifelike.cases(tau),
        }


class Extras(Section):
    rare: Rare = Rare()
    confinement: Confinement = Confinement()
    widths: Widths = Widths()
    convergence: Convergence = Convergence()
    laws: AlignmentLaws = AlignmentLaws()
    speed: Speed = Speed()
    ends: Ends = Ends()
    regimes: Regimes = Regimes()
    verdicts: Verdicts = Verdicts()
    inference: InferenceCheck = InferenceCheck()
