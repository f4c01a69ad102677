"""The memory and the numbers that Python shares with a kernel.

Each array here is a NumPy array in Python and a pointer inside the kernel.
"""

import math
from enum import Enum, auto
from typing import Annotated, Any, NamedTuple

import numpy as np

from velalign.model import Model, Run
from velalign.simulation.contact_table import Table
from velalign.simulation.engine.memory import aligned_zeros

# Steps whose noise is drawn together, and whose displacement is summed in the working precision
# before it is added to the float64 position.
BLOCK = 32
CROSSING_BATCH = 2**19
MANY_CELLS = 2048  # more than these need care to stay in the processor's cache


def _contacts(model: Model) -> str:
    """Cells find each other by their order in a train, or else from a table."""
    if model.cells == 1:
        return "none"
    return "train" if model.is_train else "attracting" if model.attraction else "table"


class Variant(NamedTuple):
    """What is fixed when a kernel is compiled."""

    precision: str
    lanes: int
    walls: bool = False
    law: str = "arcsin"
    varying_speed: bool = False
    contacts: str = "none"
    boundary: str = "none"  # the pattern's force, beyond a channel's trap or walls
    has_axis: bool = True

    @classmethod
    def of(cls, run: Run) -> "Variant":
        model, pattern = run.model, run.model.pattern
        width = model.cells * (1 if model.is_train else run.n_replicas)
        return cls(
            precision=run.precision,
            lanes=8 if width <= 8 else 32,
            walls=model.width is not None,
            law=model.law,
            varying_speed=model.speed_spread > 0,
            contacts=_contacts(model),
            boundary=pattern.name if pattern.is_round else "ends" if model.ends else "none",
            has_axis=pattern.has_axis,
        )

    @property
    def has_table(self) -> bool:
        return self.contacts in ("table", "attracting")


class Constants(NamedTuple):
    cells: int
    stride: int  # `cells`, rounded up to whole vectors
    dt: float
    angle_kick: float
    turn_rate: float
    kappa: float  # of a channel's trap
    half_width: float
    speed_relaxation: float
    speed_kick: float
    kappa_cell: float
    diameter: float
    period: float
    free_half_length: float  # |y| at which a cell touches an end
    cutoff: float
    attraction_slope: float
    ring_kappa: float
    circle: float  # the radius of a ring, or that at which a cell touches a disc's edge

    @classmethod
    def of(cls, run: Run, cells: int, stride: int) -> "Constants":
        model = run.model
        length = model.length or 0.0
        return cls(
            cells=cells,
            stride=stride,
            dt=run.dt,
            angle_kick=math.sqrt(2 * run.dt),
            turn_rate=1 / model.tau,
            kappa=(model.kappa or 0.0) if model.pattern.has_axis else 0.0,
            half_width=(model.width or 0.0) / 2,
            speed_relaxation=run.dt / model.speed_time,
            speed_kick=model.speed_spread * math.sqrt(2 * run.dt / model.speed_time),
            kappa_cell=model.kappa_cell,
            diameter=2 * model.radius,
            # A closed channel is a periodic one whose images are out of reach.
            period=length + 1e9 if model.ends else length,
            free_half_length=length / 2 - model.radius,
            cutoff=model.cutoff,
            attraction_slope=model.attraction_slope,
            ring_kappa=model.kappa or 0.0,
            circle=max((model.pattern_radius or 0.0) - model.pattern.has_edge * model.radius, 0.0),
        )


class Role(Enum):
    STATE = auto()  # the physics: it moves with its cell, and a clone gets a copy
    SELF = auto()  # name and noise: they move with their cell, and a clone keeps its own
    PLACE = auto()  # of a place in the arrays, or of the whole workspace


class Field(NamedTuple):
    """An array of `rows` values for each place. Without a `dtype`, it has the run's precision."""

    role: Role
    dtype: str | None = None
    rows: int = 1
    sampled: bool = False


class Workspace(NamedTuple):
    """All that belongs to cells. Allocating, sorting, cloning and sampling follow from this."""

    # θ = sign π/2 + offset with |offset| ≤ π/2, so `sign` is that of sin θ.
    sign: Annotated[Any, Field(Role.STATE, sampled=True)]
    offset: Annotated[Any, Field(Role.STATE, sampled=True)]
    speed: Annotated[Any, Field(Role.STATE, sampled=True)]
    # The position is (x + moved_x, y + moved_y), where x and y date from the start of the block.
    x: Annotated[Any, Field(Role.STATE, "float64", sampled=True)]
    y: Annotated[Any, Field(Role.STATE, "float64", sampled=True)]
    moved_x: Annotated[Any, Field(Role.STATE, sampled=True)]
    moved_y: Annotated[Any, Field(Role.STATE, sampled=True)]
    # The values of moved_x at the two walls, or both at the centre of the trap.
    left: Annotated[Any, Field(Role.STATE)]
    right: Annotated[Any, Field(Role.STATE)]
    # A train's cells are kept in order of y + shift, where shift is a whole number of periods.
    shift: Annotated[Any, Field(Role.STATE, "float64")]
    identity: Annotated[Any, Field(Role.SELF, "int64", sampled=True)]
    angle_noise: Annotated[Any, Field(Role.SELF, rows=BLOCK)]
    speed_noise: Annotated[Any, Field(Role.SELF, rows=BLOCK)]
    angle_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    speed_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    split_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    occupied: Annotated[Any, Field(Role.PLACE)]
    images_x: Annotated[Any, Field(Role.PLACE, "float64", rows=3)]
    images_y: Annotated[Any, Field(Role.PLACE, "float64", rows=3)]
    # On a disc or ring: x, y and x² + y² - circle², in the run's precision.
    rough_x: Annotated[Any, Field(Role.PLACE)]
    rough_y: Annotated[Any, Field(Role.PLACE)]
    excess: Annotated[Any, Field(Role.PLACE)]
    table: Table


FIELDS: dict[str, Field] = {
    name: hint.__metadata__[0]
    for name, hint in Workspace.__annotations__.items()
    if hint is not Table
}


def allocate(precision: str, stride: int, table: Table | None = None) -> Workspace:
    arrays = (
        aligned_zeros((rows, stride) if rows > 1 else (stride,), dtype or precision)
        for _, dtype, rows, _ in FIELDS.values()
    )
    return Workspace._make([*arrays, table or Table.unused(precision)])


class Crossings(NamedTuple):
    """The record of the intervals between sign changes of sin θ that end after step `start`."""

    start: int
    latest: Any  # the step at which each cell's present interval began, by identity
    held: Any  # how many intervals the arrays below hold
    identity: Any
    steps: Any
    first: Any

    @classmethod
    def empty(cls, cells: int, start: int) -> "Crossings":
        room = CROSSING_BATCH + BLOCK * cells
        columns = (np.zeros(room, dtype) for dtype in ("int32", "int64", "uint8"))
        return cls(start, np.full(cells, start, np.int64), np.zeros(1, np.int64), *columns)
