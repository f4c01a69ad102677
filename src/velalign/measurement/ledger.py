"""The weights and bins of one population, which Python shares with the kernel."""

from typing import Any, NamedTuple

from velalign.measurement.design import LANES, Design
from velalign.simulation.engine.memory import aligned_zeros

NO_BRIDGE = 1e20
WRITE_AHEAD = 4  # places of `parent` that are filled for each walker, whether needed or not


class Ledger(NamedTuple):
    interval: int  # steps between resamplings
    bridge: float  # 1/Δt, or so large that no crossing is counted between steps
    well: float  # the offset beyond which a push outwards counts in full
    offset_bins: int
    position_bins: int
    speed_bins: int
    reach: float  # the |x| and the speeds at which the bins end
    slowest: float
    fastest: float
    random: Any
    # For each walker.
    weight: Any
    escaped: Any  # the weight that has been removed from its place
    crossed: Any  # the chance that it has crossed since the last resampling
    luck: Any  # the noise that has pushed outwards at its place
    bin: Any
    vacant: Any  # the places to be filled, and the walkers to copy there
    parent: Any
    # For each bin.
    held: Any
    share: Any  # walkers per unit of weight
    phase: Any

    @classmethod
    def empty(cls, design: Design) -> "Ledger":
        def zeros(size: int, *dtypes: str) -> list[Any]:
            return [aligned_zeros((size,), dtype) for dtype in dtypes]

        members = (
            design.interval,
            1 / design.dt if design.bridge else NO_BRIDGE,
            design.well,
            *design.bins,
            *zeros(1, "uint64"),
            *zeros(design.walkers, "float64", "float64", "float32", "float32", "int32"),
            *zeros(design.walkers + WRITE_AHEAD, "int32", "int32"),
            *zeros(design.bins.total + LANES, "float64", "float64", "float64"),
        )
        return cls._make(members)
