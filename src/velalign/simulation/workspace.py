"""The memory and the numbers that Python shares with a kernel.

Each array here is a NumPy array in Python and a pointer inside the kernel.
"""

import math
from enum import Enum, auto
from typing import Annotated, Any, NamedTuple, get_origin

import numpy as np

from velalign.model import Run
from velalign.simulation.bond_table import BondTable
from velalign.simulation.edge_table import EdgeTable
from velalign.simulation.engine.memory import aligned_zeros
from velalign.simulation.neighbour_table import NeighbourTable
from velalign.simulation.program import Formulas, program_of
from velalign.simulation.team import ThreadTeam

# Steps whose noise is drawn together, and whose displacement is summed in the working precision
# before it is added to the float64 position.
BLOCK = 32
CROSSING_BATCH = 2**19
MANY_CELLS = 2048  # more than these need care to stay in the processor's cache


class Variant(NamedTuple):
    """What is fixed when a kernel is compiled. All of it is in the compiled kernel's key."""

    precision: str
    lanes: int
    walls: bool = False
    varying_speed: bool = False
    shaken: bool = False  # by translational noise
    has_axis: bool = True
    has_edge_table: bool = False
    may_fail: bool = False  # whether a term that the user typed could go non-finite
    has_bonds: bool = False
    # As in `Program`.
    law: str = "arcsin"
    boundary: str = "none"
    contacts: str = "none"
    formulas: Formulas = Formulas()

    @classmethod
    def of(cls, run: Run) -> "Variant":
        """The kernel that steps this run."""
        model = run.model
        pattern = run.model.pattern
        program = program_of(run.model)
        side_by_side = model.cells if model.is_train else model.cells * run.n_replicas
        return cls(
            precision=run.precision,
            lanes=8 if side_by_side <= 8 else 32,
            walls=model.width is not None,
            varying_speed=model.speed_spread > 0,
            shaken=model.translational_noise > 0,
            has_axis=pattern.has_axis,
            has_edge_table=model.shape is not None,
            may_fail=model.is_typed,
            has_bonds=bool(model.network),
            law=program.law,
            boundary=program.boundary,
            contacts=program.contacts,
            formulas=program.formulas,
        )

    @property
    def has_table(self) -> bool:
        """Whether cells find each other from a table, and not by their order in a train."""
        return self.contacts not in ("none", "train")

    @property
    def has_team(self) -> bool:
        """Whether several threads can step one replica."""
        return self.has_table or self.has_bonds


class Constants(NamedTuple):
    """The numbers of the step, and of the hand-tuned forms."""

    cells: int
    stride: int  # `cells`, rounded up to whole vectors
    dt: float
    angle_variance: float  # in unit time
    angle_kick: float
    shake_kick: float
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
        """For `cells` cells in all, over the replicas that step together."""
        model = run.model
        program = program_of(run.model)
        length = model.length or 0.0
        kappa = model.kappa or 0.0
        circle = model.pattern_radius or 0.0
        if program.boundary == "disc":
            circle = max(circle - model.radius, 0.0)
        return cls(
            cells=cells,
            stride=stride,
            dt=run.dt,
            angle_variance=2 * model.angular_noise,
            angle_kick=math.sqrt(2 * model.angular_noise * run.dt),
            shake_kick=math.sqrt(2 * model.translational_noise * run.dt),
            turn_rate=1 / model.tau,
            kappa=kappa if program.has_trap else 0.0,
            half_width=(model.width or 0.0) / 2,
            speed_relaxation=run.dt / model.speed_time,
            speed_kick=model.speed_spread * math.sqrt(2 * run.dt / model.speed_time),
            kappa_cell=model.kappa_cell,
            diameter=2 * model.radius,
            # A closed channel is a periodic one whose images are out of reach.
            period=length + 1e9 if model.ends else length,
            free_half_length=length / 2 - model.radius,
            cutoff=model.attraction_reach or 0.0,
            attraction_slope=model.attraction_slope,
            ring_kappa=kappa,
            circle=circle,
        )


class Role(Enum):
    """What happens to an array's values when a cell is moved or cloned."""

    STATE = auto()  # the physics: it moves with its cell, and a clone gets a copy
    SETTLED = auto()  # worked out from the state, and kept for some steps
    SELF = auto()  # name, kind and noise: they move with their cell, and a clone keeps its own
    PLACE = auto()  # of a place in the arrays, or of the whole workspace


class Field(NamedTuple):
    """An array of `rows` values for each place. A "real" or a "code" has the run's precision."""

    role: Role
    dtype: str = "real"
    rows: int = 1
    sampled: bool = False


class Workspace(NamedTuple):
    """All that belongs to cells. Allocating, sorting, cloning and sampling follow from this."""

    # θ = sign π/2 + offset with |offset| ≤ π/2, so `sign` is that of sin θ.
    sign: Annotated[Any, Field(Role.STATE, sampled=True)]
    offset: Annotated[Any, Field(Role.STATE, sampled=True)]
    speed: Annotated[Any, Field(Role.STATE, sampled=True)]
    # Without wrapping, θ = π/2 + π half_turns + offset.
    half_turns: Annotated[Any, Field(Role.SELF, "int32", sampled=True)]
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
    # How strongly a cell has felt the typed terms since `check.py` last looked, and where.
    strain: Annotated[Any, Field(Role.SELF)]
    strained_x: Annotated[Any, Field(Role.SELF, "float64")]
    strained_y: Annotated[Any, Field(Role.SELF, "float64")]
    pinned: Annotated[Any, Field(Role.SELF)]
    identity: Annotated[Any, Field(Role.SELF, "int64", sampled=True)]
    kind: Annotated[Any, Field(Role.SELF)]
    radius: Annotated[Any, Field(Role.SELF)]
    room: Annotated[Any, Field(Role.SELF, "int32")]  # which of the edge table's it has
    angle_noise: Annotated[Any, Field(Role.SELF, rows=BLOCK)]
    speed_noise: Annotated[Any, Field(Role.SELF, rows=BLOCK)]
    angle_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    speed_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    split_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    shake_stream: Annotated[Any, Field(Role.SELF, "uint32", rows=4)]
    occupied: Annotated[Any, Field(Role.PLACE)]
    images_x: Annotated[Any, Field(Role.PLACE, "float64", rows=3)]
    images_y: Annotated[Any, Field(Role.PLACE, "float64", rows=3)]
    # On a disc or ring: x, y and x² + y² - circle², in the run's precision.
    rough_x: Annotated[Any, Field(Role.SETTLED)]
    rough_y: Annotated[Any, Field(Role.SETTLED)]
    excess: Annotated[Any, Field(Role.SETTLED)]
    # In a shape: what `edges.py` keeps of the nearest sides, and the centre of the cell's part.
    nearest_side: Annotated[Any, Field(Role.SETTLED, "int32")]
    near_sides: Annotated[Any, Field(Role.SETTLED, rows=11)]
    anchor: Annotated[Any, Field(Role.SETTLED, "float64", rows=2)]
    centre: Annotated[Any, Field(Role.SETTLED, "float64", rows=2)]
    # With bonds: the codes of x and y.
    bond_code_x: Annotated[Any, Field(Role.SETTLED, "code")]
    bond_code_y: Annotated[Any, Field(Role.SETTLED, "code")]
    table: NeighbourTable
    edges: EdgeTable
    coefficients: Any  # of the compiled formulas
    failure: Any  # 1 + the step at which a cell went non-finite, or 0; and the cell's place
    team: ThreadTeam
    bonds: BondTable


FIELDS: dict[str, Field] = {
    name: hint.__metadata__[0]
    for name, hint in Workspace.__annotations__.items()
    if get_origin(hint) is Annotated
}


def allocate(precision: str, stride: int, table: NeighbourTable | None = None) -> Workspace:
    """Zeros for `stride` cells."""
    dtypes = {"real": precision, "code": precision.replace("float", "int")}
    arrays = (
        aligned_zeros((rows, stride) if rows > 1 else (stride,), dtypes.get(dtype, dtype))
        for _, dtype, rows, _ in FIELDS.values()
    )
    shared = table or NeighbourTable.unused(precision), EdgeTable.unused()
    rest = np.zeros(1), np.zeros(2, "int64"), ThreadTeam.alone(stride), BondTable.unused(precision)
    return Workspace._make([*arrays, *shared, *rest])


class Crossings(NamedTuple):
    """The record of the intervals between sign changes of sin θ that end after step `start`."""

    start: int
    latest: Any  # the step at which each cell's present interval began, by identity
    held: Any  # how many intervals the arrays below hold
    identity: Any
    steps: Any
    first: Any
    heading: Any  # the sign of sin θ
    end: Any

    @classmethod
    def empty(cls, cells: int, start: int) -> "Crossings":
        """With room for a batch, and for the block of steps that fills it."""
        room = CROSSING_BATCH + BLOCK * cells
        columns = (np.zeros(room, dtype) for dtype in ("int32", "int64", "uint8", "int8", "int64"))
        return cls(start, np.full(cells, start, np.int64), np.zeros(1, np.int64), *columns)
