"""Ways to see inside the compiled code, through the same compiler settings as the kernels."""

from functools import cache

import numpy as np

from velalign.simulation import native
from velalign.simulation.ensemble import Ensemble
from velalign.simulation.kernel import entry_point
from velalign.simulation.noise import fill_block
from velalign.simulation.workspace import BLOCK, Variant

LANES = 8


def compiled(function, precision):
    variant = Variant(precision, LANES, False, "arcsin", False, False, False)
    return native.link(native.machine_code(entry_point(function, variant)))


@cache
def _noise_kernel(precision):
    def draw(work_pointer, constants_pointer, step, stop):
        work, c = work_pointer[0], constants_pointer[0]
        for at in range(0, c.stride, LANES):
            fill_block(work.angle_noise, work.angle_stream, at, c.stride)
        return stop

    return compiled(draw, precision)


def noise(run, steps, stream="angle_stream"):
    """The Gaussian numbers that one of a run's streams yields, shaped (steps, cells)."""
    ensemble = Ensemble(run, range(run.replicas))
    ensemble.kernel = _noise_kernel(run.precision)
    ensemble.work.angle_stream[:] = getattr(ensemble.work, stream)
    drawn = np.empty((-(-steps // BLOCK), BLOCK, ensemble.size), run.precision)
    for block in drawn:
        list(ensemble.advance(ensemble.step + 1))
        block[:] = ensemble.work.angle_noise[:, : ensemble.size]
    return drawn.reshape(-1, ensemble.size)[:steps]
