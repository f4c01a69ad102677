"""The config's sections, and the keys that all targets share. config/README.md describes each."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from velalign.base.errors import InputError
from velalign.model import points
from velalign.pipeline.config import values as v
from velalign.pipeline.config.cluster import Cluster
from velalign.pipeline.config.collective import default_studies
from velalign.pipeline.config.experiments import (
    Comparison,
    ComparisonCheck,
    DesignCheck,
    Experiment,
    check_comparisons,
)
from velalign.pipeline.config.extras import Extras, TurnaroundStudy
from velalign.pipeline.config.paper import (
    Angles,
    Histogram,
    Illustration,
    Msd,
    Trains,
    TurnaroundFigure,
    Walls,
)
from velalign.pipeline.config.study import Study
from velalign.pipeline.config.values import Section


class Output(Section):
    """Where results go, and how figures look."""

    results: v.Folder = "results"
    """Folder for runs, fits and tables."""
    figures: v.Folder = "figures"
    """Folder for figures and movies."""
    dpi: v.Resolution = 250
    """Resolution of each PNG."""
    svg: bool = False
    """Write an SVG beside each PNG and PDF."""
    font_size: v.Positive = 8.0
    """Size of the figures' text, from 4 to 14 points."""

    @field_validator("font_size")
    @classmethod
    def _fits_the_figures(cls, size: float) -> float:
        if not 4 <= size <= 14:
            raise InputError("must be from 4 to 14 points")
        return size


class Archive(Section):
    """What the target `archive` packs."""

    runs: bool = False
    """Include the runs' Parquet files, which are large."""


class Simulation(Section):
    """What the paper's runs share, and the defaults of other runs."""

    dt: v.Positive = 1e-4
    """Time step."""
    kappa: v.NonNegative = 1000.0
    """Stiffness of the trap in the paper's figures."""
    seeds: v.Seeds = [1, 2]
    """Each point is run with each of these. They share its time, and are pooled."""
    replicas: v.OptionalCount = None
    """Independent copies in each run. With auto, there are up to 128 of one cell."""
    sample_interval: v.Positive = 2.0
    """Time between stored positions."""
    precision: Literal["float32", "float64"] = "float32"
    """float32 or float64, for the angle and the noise. Positions are always float64."""


class TailFit(Section):
    """How a turnaround time is fitted to the tail of the intervals."""

    cutoff: v.OptionalPositive = None
    """Only longer intervals are fitted. With auto it is 1.5, or up to 4 where the model has slow
    modes."""
    resamples: v.Resamples = 2000
    """Size of the bootstrap, from 100 to 1e6."""
    min_events: v.Count = 5
    """With fewer intervals in its tail, a point is only a lower bound."""


class Config(Section):
    """All of config/params.yaml."""

    redraw: bool = False
    """Draw the figures from the tables that are there, and make nothing else."""
    output: Output = Output()
    archive: Archive = Archive()
    cluster: Cluster = Cluster()
    simulation: Simulation = Simulation()
    fit: TailFit = TailFit()
    illustration: Illustration = Illustration()
    angles: Angles = Angles()
    turnaround: TurnaroundFigure = TurnaroundFigure()
    msd: Msd = Msd()
    trains: Trains = Trains()
    histogram: Histogram = Histogram()
    walls: Walls = Walls()
    sweep: Study = Study(tau=[])
    sweeps: dict[str, Study] = {}
    extras: Extras = Field(default_factory=Extras)
    collective: dict[str, Study] = Field(default_factory=default_studies)
    experiments: dict[str, Experiment] = {}
    comparison: Comparison = Comparison()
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

    def studies(self) -> dict[str, Study]:
        """Each that has any points, under its key in the config."""
        found = {}
        # Emptying both of these lists is the way to leave out the sweep that params.yaml ships.
        is_papers = not points.further_columns(self.sweep.points)
        if self.sweep.kappa or self.sweep.width or self.sweep.together or not is_papers:
            found["sweep"] = self.sweep
        for section in ("sweeps", "collective", "extras"):
            for name, study in dict(getattr(self, section)).items():
                if isinstance(study, TurnaroundStudy):
                    shared = self.simulation
                    study = study.following(shared.kappa, shared.seeds, shared.dt)
                if isinstance(study, Study):
                    found[f"{section}.{name}"] = study
        return {key: study for key, study in found.items() if study.points}
