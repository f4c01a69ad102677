"""Every key of the config, with its type and default. config/README.md describes each."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from velalign.config import values as v


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Output(Section):
    results: v.Folder = "results"
    figures: v.Folder = "figures"
    dpi: v.Resolution = 250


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


class Illustration(Section):
    tau: v.Positive = 0.3
    kappa: v.Positive = 1.0
    time: v.Positive = 12.0


class Angles(Section):
    tau: v.Positives = [0.1, 0.3, 1.0]
    time: v.Positive = 1e6
    bins: v.Resolution = 60


class Turnaround(Section):
    tau: v.Positives = [0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0]
    time: v.Positive = 1e6
    trace_tau: v.Positive = 0.1
    trace_time: v.Positive = 6e4


class Msd(Section):
    tau: v.Positive = 0.3
    kappa: v.NonNegatives = [0.0, 1.0, 10.0, 100.0, 1000.0]
    time: v.Positive = 2e5
    shortest_lag: v.Positive = 0.01
    longest_lag: v.Positive = 1000.0


class Trains(Section):
    tau: v.Positives = [0.1, 0.3, 1.0]
    cells: v.Count = 25
    radius: v.Positive = 1.0
    length: v.Positive = 100.0
    kappa_cell: v.NonNegative = 100.0
    ends: bool = False
    time: v.Positive = 1e4
    sample_interval: v.Positive = 0.5
    shown_time: v.Positive = 200.0
    snapshot_tau: v.Positive = 0.3
    snapshot_gap: v.Positive = 5.0
    snapshots: v.Count = 5


class Histogram(Section):
    tau: v.Positive = 0.5
    time: v.Positive = 1e6
    bins: v.Resolution = 60


class Walls(Section):
    width: v.Positive = 4e-4
    time: v.Positive = 1e6
    short_time: v.Positive = 1e5
    short_from_tau: v.Positive = 0.3


class Sweep(Section):
    tau: v.Positives = [0.2, 0.3, 0.5]
    kappa: v.AnyNonNegatives = []
    width: v.AnyPositives = []
    seeds: v.Seeds = [1, 2]
    time: v.Positive = 1e5
    dt: v.Positive = 1e-4
    law: v.Law = "arcsin"
    speed_spread: v.NonNegative = 0.0
    speed_time: v.Positive = 1.0
    ends: bool = False
    length: v.Positive = 20.0
    kappa_cell: v.NonNegative = 100.0


class Confinement(Section):
    tau: v.Positives = [0.2, 0.3, 0.5, 1.0]
    kappa: v.Positives = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0]
    time: v.Positive = 4e5


class Widths(Section):
    tau: v.Positives = [0.3, 0.5]
    width: v.Positives = [1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0]
    time: v.Positive = 4e5


class Convergence(Section):
    tau: v.Positive = 0.3
    kappa: v.Positives = [100.0, 300.0, 1000.0]
    dt: v.Positives = [2e-5, 5e-5, 1e-4, 2e-4]
    time: v.Positive = 1e6


class AlignmentLaws(Section):
    law: v.Laws = ["arcsin", "cross", "sine"]
    tau: v.Positives = [0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 1.0]
    time: v.Positive = 1e6


class Speed(Section):
    tau: v.Positive = 0.3
    speed_spread: v.NonNegatives = [0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0]
    speed_time: v.Positive = 1.0
    time: v.Positive = 1e6


class Ends(Section):
    tau: v.Positive = 0.3
    kappa_cell: v.Positives = [10.0, 30.0, 100.0, 300.0, 1000.0]
    length: v.Positive = 20.0
    time: v.Positive = 5e4
    train_cells: v.Count = 5
    train_time: v.Positive = 5e3


class Regimes(Section):
    seeds: v.Seeds = [1, 2, 3, 4]


class InferenceCheck(Section):
    tau: v.Positives = [0.15, 0.3, 1.0]
    experiments: v.Count = 100
    variant_tau: v.Positive = 0.3
    width: v.Positive = 0.1
    speed_cv: v.Positive = 0.3


class Extras(Section):
    confinement: Confinement = Confinement()
    widths: Widths = Widths()
    convergence: Convergence = Convergence()
    laws: AlignmentLaws = AlignmentLaws()
    speed: Speed = Speed()
    ends: Ends = Ends()
    regimes: Regimes = Regimes()
    inference: InferenceCheck = InferenceCheck()


class Experiment(Section):
    confined: v.Files = []
    free: v.Files = []
    persistence: v.OptionalPositive = None
    width: v.OptionalPositive = None
    end_margin: v.OptionalPositive = None
    law: v.Law = "arcsin"
    pixel_size: v.OptionalPositive = None
    frame_interval: v.OptionalPositive = None
    length_unit: str | None = None
    time_unit: str | None = None
    track_column: str | None = None
    time_column: str | None = None
    frame_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None


class Config(Section):
    output: Output = Output()
    simulation: Simulation = Simulation()
    fit: Fit = Fit()
    illustration: Illustration = Illustration()
    angles: Angles = Angles()
    turnaround: Turnaround = Turnaround()
    msd: Msd = Msd()
    trains: Trains = Trains()
    histogram: Histogram = Histogram()
    walls: Walls = Walls()
    sweep: Sweep = Sweep()
    extras: Extras = Extras()
    experiments: dict[str, Experiment] = {}
