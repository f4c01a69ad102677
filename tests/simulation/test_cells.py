"""Sorting and cloning move exactly what the workspace declares."""

import numpy as np
from probes import probe

from velalign import Model, Run
from velalign.simulation.cells import clone, swap
from velalign.simulation.workspace import FIELDS, Role


def swap_and_clone(work, c, record, step, stop):
    swap(work, c.stride, 0, 3)
    clone(work, c.stride, 1, 2)
    return stop


def test_a_cell_takes_its_noise_along_and_a_clone_does_not():
    work, apply = probe(swap_and_clone, Run(model=Model(tau=1), time=1, replicas=8))
    arrays = [getattr(work, name) for name in FIELDS]
    for array in arrays:
        array.flat = np.arange(array.size)
    before = [array.copy() for array in arrays]
    apply()
    sources = {Role.STATE: [3, 1, 1, 0], Role.SELF: [3, 1, 2, 0], Role.PLACE: [0, 1, 2, 3]}
    sources[Role.SETTLED] = sources[Role.PLACE]
    for (name, field), old, new in zip(FIELDS.items(), before, arrays, strict=True):
        assert (new == old[..., [*sources[field.role], 4, 5, 6, 7]]).all(), name
        if name.endswith(("noise", "stream")):
            assert field.role is Role.SELF
