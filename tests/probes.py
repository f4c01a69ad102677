"""Ways to see inside the compiled code, through the same compiler settings as the kernels."""

from functools import cache

import numpy as np

from velalign.simulation.engine import native
from velalign.simulation.engine.lanes import inline
from velalign.simulation.engine.noise import fill_block
from velalign.simulation.ensemble import start_cells
from velalign.simulation.kernel import entry_point
from velalign.simulation.workspace import BLOCK, Crossings, Variant

LANES = 8
NO_RECORD = Crossings.empty(1, 0)


@cache
def _compiled(function, precision):
    variant = Variant(precision, LANES)
    return native.link(native.machine_code(entry_point(inline(function), variant, NO_RECORD)))


def probe(function, run):
    """The run's workspace, and a call that applies a kernel-shaped `function` to it."""
    work, constants = start_cells(run, range(run.replicas))
    bound = native.bind(_compiled(function, run.precision), work, constants, NO_RECORD)
    return work, lambda: bound(0, 1)


def _draw(work, c, record, step, stop):
    for at in range(0, c.stride, LANES):
        fill_block(work.angle_noise, work.angle_stream, at, c.stride, BLOCK)
    return stop


def noise(run, steps, stream="angle_stream"):
    """The Gaussian numbers that one of a run's streams yields, shaped (steps, cells)."""
    work, draw = probe(_draw, run)
    work.angle_stream[:] = getattr(work, stream)
    cells = run.replicas * run.model.cells
    drawn = np.empty((-(-steps // BLOCK), BLOCK, cells), run.precision)
    for block in drawn:
        draw()
        block[:] = work.angle_noise[:, :cells]
    return drawn.reshape(-1, cells)[:steps]
