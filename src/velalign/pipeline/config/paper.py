"""The keys of the paper's figures, with the published values as defaults."""

from typing import Self

from pydantic import model_validator

from velalign.base.errors import InputError
from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section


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

    @property
    def shortest_replica(self) -> float:
        return 1.5 * self.longest_lag

    def sampling(self, dt: float) -> dict[str, float]:
        """The first hundred short lags are sampled on a scale of their own."""
        fine = round(self.shortest_lag / dt) * dt
        return {"fine_interval": fine, "fine_time": 2000 * fine, "sample_interval": 100 * fine}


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

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if self.cells < 2:
            raise InputError("must be 2 or more", "cells")
        if (self.snapshots - 1) * self.snapshot_gap > self.time:
            raise InputError("do not fit in trains.time; use fewer, or a smaller gap", "snapshots")
        return self


class Histogram(Section):
    tau: v.Positive = 0.5
    time: v.Positive = 1e6
    bins: v.Resolution = 60


class Walls(Section):
    width: v.Positive = 4e-4
    time: v.Positive = 1e6
    short_time: v.Positive = 1e5
    short_from_tau: v.Positive = 0.3

    def time_at(self, tau: float) -> float:
        return self.short_time if tau >= self.short_from_tau else self.time
