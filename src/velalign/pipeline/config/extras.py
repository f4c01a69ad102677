"""The keys of `extras:`."""

from typing import Any

from pydantic import Field, field_validator, model_validator

from velalign.base.errors import InputError
from velalign.model import default_replicas
from velalign.pipeline.config import values as v
from velalign.pipeline.config.grid import Parameters, Words
from velalign.pipeline.config.study import Names, Step, Study
from velalign.pipeline.config.values import Section


class TurnaroundStudy(Study):
    """Turnaround times to an `error`. A `time` gives plain runs in place of that."""

    error: v.ErrorOrOff = 0.01

    @model_validator(mode="before")
    @classmethod
    def _time_replaces_error(cls, given: Any) -> Any:
        has_time = isinstance(given, dict) and given.get("time") not in (None, "auto")
        return given | {"error": None} if has_time else given

    def following(self, kappa: float, seeds: list[int], dt: float) -> Study:
        """With these settings of `simulation:` wherever it has none of its own."""
        shared: dict[str, Any] = {"seeds": self.seeds or seeds, "dt": self.dt or dt}
        if not (self.kappa or self.width):
            shared["kappa"] = kappa
        return Study(**self.model_dump() | shared)


class Rare(Section):
    """Turnaround times down to small τ, where turnarounds are rare."""

    tau: v.Positives = [0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.3, 0.7, 2.0]
    """List of alignment times."""
    kappa: v.Positives = [100.0, 1000.0]
    """List of trap stiffnesses."""
    width: v.AnyPositives = [4e-4]
    """List of distances between hard walls."""
    error: v.RelativeError = 0.03
    """Relative half-width of each point's 95% interval, as Δt → 0."""


class Confinement(TurnaroundStudy):
    """Turnaround times from a weak trap to a strong one."""

    tau: v.Positives = [0.2, 0.3, 0.5, 1.0]
    kappa: v.Positives = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0]


class Widths(TurnaroundStudy):
    """Turnaround times from wide hard walls to narrow ones."""

    tau: v.Positives = [0.3, 0.5]
    width: v.Positives = [1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0]


class Convergence(Section):
    """How the turnaround time depends on the time step."""

    tau: v.Positive = 0.3
    """The alignment time."""
    kappa: v.Positives = [100.0, 300.0, 1000.0]
    """List of trap stiffnesses."""
    dt: v.Positives = [2e-5, 5e-5, 1e-4, 2e-4]
    """List of two or more time steps to extrapolate from."""
    time: v.Positive = 1e6
    """Total time for each point."""

    @field_validator("dt")
    @classmethod
    def _spans_a_line(cls, steps: list[float]) -> list[float]:
        if len(steps) < 2:
            raise InputError("needs two or more values to extrapolate from")
        return steps


class AlignmentLaws(TurnaroundStudy):
    """Turnaround times under each alignment law. Barriers are fitted to those with τ up to 0.2."""

    law: v.Laws = ["arcsin", "cross", "sine"]
    tau: v.Positives = [0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 1.0]
    error: v.ErrorOrOff = 0.015


class Speed(TurnaroundStudy):
    """Turnaround times with a fluctuating speed. A spread of 0 is always added."""

    tau: v.Positives = [0.3]
    speed_spread: v.NonNegatives = [0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0]

    @field_validator("speed_spread")
    @classmethod
    def _with_a_constant_speed(cls, spreads: list[float]) -> list[float]:
        return sorted({0.0, *spreads})


class Ends(Section):
    """One cell, and a train, in a channel with closed ends."""

    tau: v.Positive = 0.3
    """The alignment time."""
    kappa_cell: v.Positives = [10.0, 30.0, 100.0, 300.0, 1000.0]
    """List of stiffnesses of the ends and of the cells."""
    length: v.Positive = 20.0
    """The length of the channel."""
    time: v.Positive = 5e4
    """Total time for each point with one cell."""
    train_cells: v.Count = 5
    """Number of cells in the train."""
    train_time: v.Positive = 5e3
    """Total time for each point with the train."""

    def population(self, cells: int) -> dict[str, float]:
        """The settings of the runs with that many cells."""
        time = self.train_time
        if cells == 1:
            time = self.time
        return {"cells": cells, "time": time, "replicas": min(default_replicas(time, 300), 32)}


class Regimes(Section):
    """Repeats of the runs of `trains`, for the table of claims."""

    seeds: v.Seeds = [1, 2, 3, 4]
    """List of seeds, one for each repeat."""


class Verdicts(Section):
    """Precise turnaround times, for the table of claims."""

    tau: v.AnyPositives = [0.1, 0.125, 0.15, 0.2]
    """Those of `turnaround.tau` to measure again as the paper did, at `simulation.dt`."""
    error: v.Positive = 0.01
    """Relative half-width of their 95% intervals."""
    strong_tau: v.AnyPositives = [0.1, 0.3, 1.0]
    """List of alignment times at which a trap and walls are compared, as Δt → 0."""
    strong_kappa: v.Positive = 1e4
    """The trap of that comparison. A τ counts only if 2/κ is at most τ²/20."""
    strong_width: v.Positive = 4e-4
    """The walls of that comparison. A τ counts only if the width is at most τ²/20."""
    strong_error: v.Positive = 0.03
    """Relative half-width of the 95% intervals in that comparison."""


class LifelikeCheck(Section):
    """Cells that change speed, rest and wobble, filmed every 6 min. Each listed value is a case."""

    frame_minutes: v.AnyPositives = [2.0, 6.0, 12.0]
    """List of other frame intervals, in minutes."""
    tau: v.AnyPositives = [0.2, 0.6]
    """List of other true τ."""
    jumps: v.AnyPositives = [0.002]
    """List of shares of the links that jump by 150 µm."""
    length: v.AnyPositives = [20.0]
    """List of lengths of stripes with ends, in v0 P. They are analysed with a margin of v0 P."""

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
    """`velalign infer` on synthetic experiments whose τ is known."""

    tau: v.Positives = [0.15, 0.3, 1.0]
    """List of true alignment times."""
    experiments: v.Count = 100
    """Number of synthetic experiments for each case."""
    variant_tau: v.Positive = 0.3
    """The true τ of the cases with walls, unequal speeds and lifelike cells."""
    width: v.Positive = 0.1
    """Distance between hard walls, for cases analysed with and without knowing it."""
    speed_cv: v.Positive = 0.3
    """Relative spread of the speed from cell to cell."""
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


class Chemotaxis(Study):
    """The supplement's sweep of a cell that a gradient turns towards +y."""

    tau: v.Positives = [0.25]
    kappa: v.NonNegatives = [0.0, 1000.0]
    torque: Words = ["b * cos(theta)"]
    parameters: Parameters = {"b": [0.0, 0.2, 0.4, 0.7, 1.0]}
    observables: Names = ["drift"]
    show: Names = ["drift"]
    seeds: v.Seeds = [1]
    time: v.Positive = 2e5
    dt: Step = "auto"
    replicas: v.OptionalCount = 64


class Extras(Section):
    """The studies that go past the paper."""

    rare: Rare = Rare()
    confinement: Confinement = Field(default_factory=Confinement)
    widths: Widths = Field(default_factory=Widths)
    convergence: Convergence = Convergence()
    laws: AlignmentLaws = Field(default_factory=AlignmentLaws)
    speed: Speed = Field(default_factory=Speed)
    ends: Ends = Ends()
    regimes: Regimes = Regimes()
    verdicts: Verdicts = Verdicts()
    inference: InferenceCheck = InferenceCheck()
    chemotaxis: Chemotaxis = Field(default_factory=Chemotaxis)
