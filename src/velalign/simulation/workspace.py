"""The memory and the numbers that Python shares with a kernel.

Each field of a `Workspace` is a NumPy array in Python and a pointer inside the kernel.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from velalign.model import Run

# Steps whose noise is drawn together, and whose displacement is summed in the working precision
# before it is added to the float64 position.
BLOCK = 32
CROSSING_BATCH = 2**19


class Variant(NamedTuple):
    """What is fixed when a kernel is compiled."""

    precision: str
    lanes: int
    walls: bool
    law: str
    varying_speed: bool
    neighbours: bool
    ends: bool

    @classmethod
    def of(cls, run: Run) -> "Variant":
        model = run.model
        width = model.cells if model.cells > 1 else run.n_replicas
        return cls(
            precision=run.precision,
            lanes=8 if width <= 8 else 32,
            walls=model.width is not None,
            law=model.law,
            varying_speed=model.speed_spread > 0,
            neighbours=model.cells > 1,
            ends=model.ends,
        )


class Constants(NamedTuple):
    cells: int
    stride: int  # `cells`, rounded up to whole vectors
    burn_in_steps: int
    dt: float
    angle_kick: float
    turn_rate: float
    kappa: float
    half_width: float
    speed_relaxation: float
    speed_kick: float
    kappa_cell: float
    diameter: float
    period: float
    free_half_length: float  # |y| at which a cell touches an end

    @classmethod
    def of(cls, run: Run, cells: int, stride: int) -> "Constants":
        model = run.model
        length = model.length or 0.0
        return cls(
            cells=cells,
            stride=stride,
            burn_in_steps=run.burn_in_steps,
            dt=run.dt,
            angle_kick=math.sqrt(2 * run.dt),
            turn_rate=1 / model.tau,
            kappa=model.kappa or 0.0,
            half_width=(model.width or 0.0) / 2,
            speed_relaxation=run.dt / model.speed_time,
            speed_kick=model.speed_spread * math.sqrt(2 * run.dt / model.speed_time),
            kappa_cell=model.kappa_cell,
            diameter=2 * model.radius,
            # A closed channel is a periodic one whose images are out of reach.
            period=length + 1e9 if model.ends else length,
            free_half_length=length / 2 - model.radius,
        )


class Workspace(NamedTuple):
    # θ = sign π/2 + offset with |offset| ≤ π/2, so `sign` is that of sin θ.
    sign: Any
    offset: Any
    speed: Any
    # The position is (x + moved_x, y + moved_y), where x and y date from the start of the block.
    x: Any
    y: Any
    moved_x: Any
    moved_y: Any
    # The values of moved_x at the two walls, or both at the centre of the trap.
    left: Any
    right: Any
    angle_noise: Any
    speed_noise: Any
    angle_stream: Any
    speed_stream: Any
    split_stream: Any
    # Repelling cells are kept in order of y + shift, where shift is a whole number of periods.
    identity: Any
    shift: Any
    last_crossing: Any
    # The rest belongs to places in that order, or to the whole workspace, and not to cells.
    occupied: Any
    images_x: Any
    images_y: Any
    n_crossings: Any
    crossing_identity: Any
    crossing_steps: Any
    crossing_first: Any


def _aligned_zeros(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Zeros that start on a cache line, where vector loads are fastest."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def allocate(precision: str, stride: int) -> Workspace:
    cells, crossings = (stride,), (CROSSING_BATCH + BLOCK * stride,)
    layout = {
        "sign offset speed moved_x moved_y left right occupied": (cells, precision),
        "x y shift": (cells, "float64"),
        "angle_noise speed_noise": ((BLOCK, stride), precision),
        "angle_stream speed_stream split_stream": ((4, stride), "uint32"),
        "identity last_crossing": (cells, "int64"),
        "images_x images_y": ((3 * stride,), "float64"),
        "n_crossings": ((1,), "int64"),
        "crossing_identity": (crossings, "int32"),
        "crossing_steps": (crossings, "int64"),
        "crossing_first": (crossings, "uint8"),
    }
    return Workspace(
        **{name: _aligned_zeros(*form) for names, form in layout.items() for name in names.split()}
    )
