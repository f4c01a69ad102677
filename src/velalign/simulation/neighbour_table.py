"""The table of neighbours that `neighbour_search.py` fills and `contacts.py` reads.

`neighbour` has the shape (vectors, slots, lanes), so one load gives a whole vector of cells their
k-th neighbours. A spare entry names the cell itself, which gives no force. Neighbours are found
through a grid of bins, which wraps around even where the pattern does not: far cells then share a
bin, which costs only time.

A position is published as a code: an integer whose whole range stands for a span of a few cells,
and which overflows from one end of it to the other. The difference of two neighbours' codes is
their separation. A whole number of spans makes a period, so that holds across periodic edges too,
and 32 bits are as accurate in a large box as in a small one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Run
from velalign.simulation.engine.memory import aligned_zeros
from velalign.simulation.program import program_of

FAR = 1e15  # beyond any reach, and finite when squared in float32
FIRST_SLOTS = 10
BINS_PER_CELL = 4  # at most, so that an empty pattern costs nothing
CELLS_IN_ONE_BIN = 64  # so few are sooner compared all with all
MOST_ENTRIES = 2 * 10**8  # 800 MB
_LASTING = (
    "listed_x",
    "listed_y",
    "code_x",
    "code_y",
    "settled_x",
    "settled_y",
    "column",
    "row",
    "entries",
)


class Axis(NamedTuple):
    """One direction of the grid."""

    bins: int = 0
    bin_size: float = 0.0
    period: float = 0.0
    per_period: float = 0.0  # both are 0 where the pattern does not repeat
    span: float = 0.0
    unit: float = 0.0  # the length that 1 stands for in a code

    @classmethod
    def of(cls, run: Run, index: int, reach: float, most_bins: float) -> "Axis":
        """Along x (`index` 0) or y (1), with bins at least `reach` wide."""
        period = run.model.pattern.periods[index]
        half = run.model.pattern.extent[index]
        length = period or 2 * (half or math.inf) + reach
        bins = max(1, int(min(length / reach, most_bins)))
        codes = 256 ** np.dtype(run.precision).itemsize
        span = 4 * reach  # listed cells stay within twice the reach
        if not period:
            return cls(bins, reach, 0.0, 0.0, span, span / codes)
        span = period / max(1, period // span)  # in a short period, codes give the nearest image
        return cls(bins, period / bins, period, 1 / period, span, span / codes)


class NeighbourTable(NamedTuple):
    """The neighbours of the cells of all replicas that step together."""

    replica_cells: int = 0
    slots: int = 0  # entries for each cell
    reach: float = 0.0  # the cutoff and the skin
    allowed_drift: float = 0.0
    across: Axis = Axis()
    along: Axis = Axis()
    width: int = 2  # of a cell's item in `codes`
    neighbour: Any = None
    # By cell: where it was listed, as floats and as codes, and its drift up to the block's start.
    listed_x: Any = None
    listed_y: Any = None
    code_x: Any = None
    code_y: Any = None
    settled_x: Any = None
    settled_y: Any = None
    codes: Any = None  # where it is at this step: x and y, and room for what a typed term needs
    # By cell: its bin, and its number of neighbours.
    column: Any = None
    row: Any = None
    entries: Any = None
    most_entries: Any = None  # by vector
    # The cells of the replica being listed, in order of bins, and where each bin starts among them.
    sorted_cell: Any = None
    sorted_x: Any = None
    sorted_y: Any = None
    bin_start: Any = None
    is_full: Any = None  # a cell had no slot to spare

    @classmethod
    def unused(cls, precision: str) -> "NeighbourTable":
        """For a kernel that lists no neighbours."""
        return cls(**_arrays(precision, stride=1, lanes=1, slots=1, bins=1))

    @classmethod
    def of(cls, run: Run, stride: int, lanes: int) -> "NeighbourTable":
        """An empty table, which the first step of a block fills."""
        cells = run.model.cells
        skin = _skin(run)
        reach = run.model.cutoff + skin
        bins = BINS_PER_CELL * cells if cells > CELLS_IN_ONE_BIN else 1
        across = Axis.of(run, 0, reach, math.sqrt(bins))
        along = Axis.of(run, 1, reach, bins / across.bins)
        width = 4 if program_of(run.model).contacts == "compiled" else 2
        arrays = _arrays(run.precision, stride, lanes, FIRST_SLOTS, across.bins * along.bins)
        # Two cells can each close half of the skin, less a margin for rounding.
        return cls(cells, FIRST_SLOTS, reach, 0.499 * skin, across, along, width, **arrays)

    def grown(self) -> "NeighbourTable":
        """The same entries, with twice the slots."""
        if 2 * self.neighbour.size > MOST_ENTRIES:
            raise InputError(
                f"have piled up, with over {self.slots} in reach of one, which needs too much "
                "memory; use fewer cells, a stiffer repulsion or a shorter reach",
                "cells",
            )
        neighbour = _spare_entries(self.entries.size, self.neighbour.shape[2], 2 * self.slots)
        neighbour[:, : self.slots] = self.neighbour
        self.is_full[0] = 0
        return self._replace(slots=2 * self.slots, neighbour=neighbour)

    def state(self, cells: int) -> dict[str, np.ndarray]:
        """What outlasts a step, by cell. Listing afresh would change the order of sums.

        Neighbours are counted from the cell's own place, so that 0 is a spare entry.
        """
        by_slot = self.neighbour.transpose(1, 0, 2).reshape(self.slots, -1)[:, :cells]
        state = {name: getattr(self, name)[:cells] for name in _LASTING}
        return state | {"neighbour": by_slot - np.arange(cells, dtype=np.int32)}

    def restored(self, state: dict[str, np.ndarray]) -> "NeighbourTable":
        """This empty table, filled from a `state`."""
        slots, cells = state["neighbour"].shape
        vectors, _, lanes = self.neighbour.shape
        for name in _LASTING:
            getattr(self, name)[:cells] = state[name]
        self.most_entries[:] = self.entries.reshape(vectors, lanes).max(axis=1)
        by_slot = np.pad(state["neighbour"], ((0, 0), (0, vectors * lanes - cells)))
        neighbour = _spare_entries(vectors * lanes, lanes, slots)
        neighbour += by_slot.reshape(slots, vectors, lanes).transpose(1, 0, 2)
        return self._replace(slots=slots, neighbour=neighbour)


def _skin(run: Run) -> float:
    """Listing costs as Δt/skin, and entries beyond the cutoff as skin/R. The factor is tuned."""
    model = run.model
    contact = 2 * model.sizes.mean if model.kappa_cell else model.cutoff
    radius = max(contact, model.reach or 0.0) / 2
    return radius * min(max(14 * math.sqrt(run.dt / radius), 0.2), 1.5)


def _spare_entries(stride: int, lanes: int, slots: int) -> np.ndarray:
    neighbour = aligned_zeros((stride // lanes, slots, lanes), "int32")
    neighbour[:] = np.arange(stride).reshape(-1, 1, lanes)
    return neighbour


def _arrays(precision: str, stride: int, lanes: int, slots: int, bins: int) -> dict[str, Any]:
    code = precision.replace("float", "int")
    by_cell = {
        **dict.fromkeys(("listed_x", "listed_y"), "float64"),
        **dict.fromkeys(("code_x", "code_y"), code),
        **dict.fromkeys(("settled_x", "settled_y"), precision),
        **dict.fromkeys(("column", "row", "sorted_cell", "entries"), "int32"),
    }
    arrays = {name: aligned_zeros((stride,), dtype) for name, dtype in by_cell.items()}
    arrays["listed_x"][:] = FAR
    return arrays | {
        "neighbour": _spare_entries(stride, lanes, slots),
        "codes": aligned_zeros((stride, 4), code),
        "most_entries": np.zeros(stride // lanes, "int32"),
        **{name: np.zeros(stride + lanes) for name in ("sorted_x", "sorted_y")},
        "bin_start": np.zeros(bins + 1, "int32"),
        "is_full": np.zeros(1, "int32"),
    }
