"""The keys of the paper's figures, with the published values as defaults."""

from typing import Self

from pydantic import model_validator

from velalign.base.errors import InputError
from velalign.pipeline.config import values as v
from velalign.pipeline.config.values import Section


class Illustration(Section):
    """Figure 1: one cell's path, as an illustration of the model."""

    tau: v.Positive = 0.3
    """The alignment time."""
    kappa: v.Positive = 1.0
    """The stiffness of the trap."""
    time: v.Positive = 12.0
    """The duration of the path."""


class Angles(Section):
    """Figure 2: the distribution of the polarity's angle."""

    tau: v.Positives = [0.1, 0.3, 1.0]
    """List of alignment times."""
    time: v.Positive = 1e6
    """Total time for each of them."""
    bins: v.Resolution = 60
    """Number of bins around the circle."""


class TurnaroundFigure(Section):
    """Figure 3: the turnaround time against τ, in a trap."""

    tau: v.Positives = [0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0]
    """List of alignment times, for Figure 7 too."""
    time: v.Positive = 1e6
    """Total time for each of them."""
    trace_tau: v.Positive = 0.1
    """The alignment time of the single trajectory below the figure."""
    trace_time: v.Positive = 6e4
    """The duration of that trajectory."""


class Msd(Section):
    """Figure 4: the mean squared displacement (MSD) along the channel."""

    tau: v.Positive = 0.3
    """The alignment time."""
    kappa: v.NonNegatives = [0.0, 1.0, 10.0, 100.0, 1000.0]
    """List of trap stiffnesses. 0 is a free cell."""
    time: v.Positive = 2e5
    """Total time for each. A seed's share must be at least 1.5 times `longest_lag`."""
    shortest_lag: v.Positive = 0.01
    """The shortest lag of the curves."""
    longest_lag: v.Positive = 1000.0
    """The longest lag of the curves."""

    @property
    def shortest_replica(self) -> float:
        """The least time that a replica needs for the longest lag."""
        return 1.5 * self.longest_lag

    def sampling(self, dt: float) -> dict[str, float]:
        """The first hundred short lags are sampled on a scale of their own."""
        fine = round(self.shortest_lag / dt) * dt
        return {"fine_interval": fine, "fine_time": 2000 * fine, "sample_interval": 100 * fine}


class Trains(Section):
    """Figure 5: trains of cells in one channel."""

    tau: v.Positives = [0.1, 0.3, 1.0]
    """List of alignment times."""
    cells: v.Count = 25
    """Number of cells. They must fit in a row."""
    radius: v.Positive = 1.0
    """The radius of a cell."""
    length: v.Positive = 100.0
    """The length of the channel."""
    kappa_cell: v.NonNegative = 100.0
    """Stiffness of the repulsion between cells."""
    ends: bool = False
    """`true` closes the channel, which is otherwise periodic."""
    time: v.Positive = 1e4
    """The duration of each run."""
    sample_interval: v.Positive = 0.5
    """Time between stored positions."""
    shown_time: v.Positive = 200.0
    """How much of each run the positions are drawn for."""
    snapshot_tau: v.Positive = 0.3
    """The alignment time of the snapshots."""
    snapshot_gap: v.Positive = 5.0
    """Time between the snapshots. Each is the nearest stored sample."""
    snapshots: v.Count = 5
    """Number of snapshots."""

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if self.cells < 2:
            raise InputError("must be 2 or more", "cells")
        if (self.snapshots - 1) * self.snapshot_gap > self.time:
            raise InputError("do not fit in trains.time; use fewer, or a smaller gap", "snapshots")
        return self


class Histogram(Section):
    """Figure 6: the distribution of the times between turnarounds."""

    tau: v.Positive = 0.5
    """The alignment time."""
    time: v.Positive = 1e6
    """The total time."""
    bins: v.Resolution = 60
    """Number of bins on the linear axis. The logarithmic axis has a tenth as many per decade."""


class Walls(Section):
    """Figure 7: the turnaround time between hard walls."""

    width: v.Positive = 4e-4
    """Distance between the walls."""
    time: v.Positive = 1e6
    """Total time for each τ below `short_from_tau`."""
    short_time: v.Positive = 1e5
    """Total time for each of the others, whose cells turn round more often."""
    short_from_tau: v.Positive = 0.3
    """The least τ that gets `short_time`."""

    def time_at(self, tau: float) -> float:
        """The total time of the point at `tau`."""
        if tau >= self.short_from_tau:
            return self.short_time
        return self.time
