"""A network's bonds as a table for the kernel, which `bonds.py` reads.

Each vector of cells has a list of entries, and each entry gives each lane a partner and a spring.
A spare lane has no stiffness. In a lattice, most cells of a vector have a partner the same number
of places away. Those share an entry, whose partners one load fetches. Either way a cell adds up its
bonds in the order of its partners, so nothing depends on where in a vector it lies.

Cells publish their places as the integer codes of `neighbour_table.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from velalign.model import Model
from velalign.simulation.engine.memory import aligned_zeros

SCATTERED = -(2**31)  # in place of a shift, for an entry whose partners are not side by side
SCATTERED_COST = 3  # of such an entry, over that of another


class BondTable(NamedTuple):
    """The bonds of the cells of all replicas that step together, each from both of its ends."""

    span: float  # the length that the whole range of a code stands for; no bond may reach half
    unit: float  # the length that 1 stands for
    x: Any  # the codes of the cells at this step
    y: Any
    first_entry: Any  # of each vector, and after the last
    shift: Any  # by entry: how many places away all its partners are
    # By entry and lane.
    partner: Any
    stiffness: Any
    preload: Any  # the stiffness times the rest length in units

    @classmethod
    def unused(cls, precision: str) -> "BondTable":
        """For cells without bonds."""
        codes = np.zeros(1, precision.replace("float", "int"))
        places = np.zeros(1, "int32")
        numbers = np.zeros(1, precision)
        return cls(0.0, 0.0, codes, codes, places, places, places, numbers, numbers)

    @classmethod
    def of(
        cls, model: Model, precision: str, replicas: int, stride: int, lanes: int
    ) -> "BondTable":
        """For that many `replicas`, which lie one after another in `stride` places."""
        mesh = model.mesh
        assert mesh
        ends = mesh.bonds + model.cells * np.arange(replicas)[:, None, None]
        order = np.lexsort((ends[..., ::-1].ravel(), ends.ravel()))
        cell = ends.ravel()[order]
        partner = ends[..., ::-1].ravel()[order]
        bond = order // 2 % len(mesh.bonds)
        first_entry, entry, shift = _entries(cell, partner, stride, lanes)

        def by_entry(values: np.ndarray, dtype: str) -> np.ndarray:
            table = aligned_zeros((len(shift), lanes), dtype)
            table[entry, cell % lanes] = values
            return table

        # At worst, all the cells pull on one bond.
        stretch = model.cells * max(model.top_speed, 1.0) / np.median(mesh.stiffnesses)
        span = float(8 * max(mesh.rest_lengths.max(), np.abs(mesh.vectors).max()) + 4 * stretch)
        # With whole spans in a period, codes give the nearest image.
        if period := max(model.pattern.periods):
            span = period / max(1, period // span)
        unit = span / 256 ** np.dtype(precision).itemsize
        # Spare lanes may read up to a vector beyond either end.
        x, y = aligned_zeros((2, stride + 2 * lanes), precision.replace("float", "int"))[:, lanes:]
        return cls(
            span=span,
            unit=unit,
            x=x,
            y=y,
            first_entry=first_entry,
            shift=shift,
            partner=by_entry(partner, "int32"),
            stiffness=by_entry(mesh.stiffnesses[bond], precision),
            preload=by_entry((mesh.stiffnesses * mesh.rest_lengths / unit)[bond], precision),
        )


def _ranks(groups: np.ndarray) -> np.ndarray:
    """Of sorted values, how many equal ones come before each."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _entries(
    cell: np.ndarray, partner: np.ndarray, stride: int, lanes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vector's first entry, each bond's entry and each entry's shift, for sorted bonds."""
    vector = cell // lanes
    distinct, which = np.unique(vector * 2 * stride + partner - cell + stride, return_inverse=True)
    vector_of_shift = distinct // (2 * stride)
    count_by_shift = np.bincount(vector_of_shift, minlength=stride // lanes)
    count_scattered = np.bincount(cell, minlength=stride).reshape(-1, lanes).max(axis=1)
    has_shifts = count_by_shift <= SCATTERED_COST * count_scattered
    first_entry = np.cumsum([0, *np.where(has_shifts, count_by_shift, count_scattered)])
    slot = np.where(has_shifts[vector], _ranks(vector_of_shift)[which], _ranks(cell))
    entry = first_entry[vector] + slot
    shift = np.zeros(first_entry[-1], "int32")
    shift[entry] = np.where(has_shifts[vector], partner - cell, SCATTERED)
    return first_entry.astype("int32"), entry, shift
