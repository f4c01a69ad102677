"""The keys of the paper's figures, with the published values as defaults."""

from velalign.config import values as v
from velalign.config.values import Section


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
