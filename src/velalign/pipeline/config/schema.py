"""The config's sections, and the keys that all targets share. config/README.md describes each."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from velalign.base.errors import InputError
from velalign.pipeline.config import values as v
from velalign.pipeline.config.collective import DEFAULT_STUDIES, Study
from velalign.pipeline.config.experiments import (
    ComparisonCheck,
    DesignCheck,
    Experiment,
    check_comparisons,
)
from velalign.pipeline.config.extras import Extras
from velalign.pipeline.config.paper import (
    Angles,
    Histogram,
    Illustration,
    Msd,
    Trains,
    TurnaroundFigure,
    Walls,
)
from velalign.pipeline.config.sweep import NamedSweep, Sweep, check_names
from velalign.pipeline.config.values import Section


class Output(Section):
    results: v.Folder = "results"
    figures: v.Folder = "figures"
    dpi: v.Resolution = 250
    svg: bool = False
    font_size: v.Positive = 8.0

    @field_validator("font_size")
    @classmethod
    def _fits_the_figures(cls, size: float) -> float:
        if not 4 <= size <= 14:
            raise InputError("must be from 4 to 14 points")
        return size


class Archive(Section):
    runs: bool = False


class Simulation(Section):
    dt: v.Positive = 1e-4
    kappa: v.NonNegative = 1000.0
    seeds: v.Seeds = [1, 2]
    replicas: v.OptionalCount = None
    sample_interval: v.Positive = 2.0
    precision: Literal["float32", "float64"] = "float32"


class Fit(Section):
    cutoff: v.OptionalPositive = None
    resamples: v.Resamples = 2000
    min_events: v.Count = 5


class Config(Section):
    redraw: bool = False
    output: Output = Output()
    archive: Archive = Archive()
    simulation: Simulation = Simulation()
    fit: Fit = Fit()
    illustration: Illustration = Illustration()
    angles: Angles = Angles()
    turnaround: TurnaroundFigure = TurnaroundFigure()
    msd: Msd = Msd()
    trains: Trains = Trains()
    histogram: Histogram = Histogram()
    walls: Walls = Walls()
    sweep: Sweep = Sweep()
    sweeps: dict[str, NamedSweep] = {}
    extras: Extras = Extras()
    collective: dict[str, Study] = DEFAULT_STUDIES
    experiments: dict[str, Experiment] = {}
    comparison_check: ComparisonCheck = ComparisonCheck()
    design_check: DesignCheck = DesignCheck()

    @model_validator(mode="after")
    def _conditions_can_be_compared(self) -> Self:
        check_comparisons(self.experiments)
        return self

    @model_validator(mode="after")
    def _msd_can_be_sampled(self) -> Self:
        if not self.simulation.dt <= self.msd.shortest_lag < self.msd.longest_lag:
            reason = "must lie between simulation.dt and msd.longest_lag"
            raise InputError(reason, "msd.shortest_lag")
        if self.msd.time < (least := self.msd.shortest_replica * len(self.simulation.seeds)):
            raise InputError(f"is too short for msd.longest_lag; use {least:g} or more", "msd.time")
        return self

    @model_validator(mode="after")
    def _sweeps_have_their_own_files(self) -> Self:
        check_names(self.sweeps)
        return self

    def all_sweeps(self) -> dict[str, Sweep]:
        """Each under its key in the config."""
        return {"sweep": self.sweep} | {f"sweeps.{name}": it for name, it in self.sweeps.items()}
