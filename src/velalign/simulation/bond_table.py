"""A network's bonds as a table for the kernel, which `bonds.py` reads.

Its layout, and the integer codes in which cells publish their places, are those of
`contact_table.py`. The entries never change, and a spare one has no stiffness.
"""

from typing import Any, NamedTuple

import numpy as np

from velalign.model import Model
from velalign.simulation.engine.memory import aligned_zeros


class BondTable(NamedTuple):
    """The bonds of the cells of all replicas that step together, each from both of its ends."""

    slots: int  # entries for each cell
    # The lengths that the whole range of a code stands for. No bond may grow to half of one.
    span_x: float
    span_y: float
    codes_in_span: float
    codes: Any
    partner: Any
    stiffness: Any
    rest_length: Any

    @classmethod
    def unused(cls, precision: str) -> "BondTable":
        """For cells without bonds."""
        codes = np.zeros(2, precision.replace("float", "int"))
        numbers = np.zeros(1, precision)
        return cls(0, 0.0, 0.0, 0.0, codes, np.zeros(1, "int32"), numbers, numbers)

    @classmethod
    def of(
        cls, model: Model, precision: str, replicas: int, stride: int, lanes: int
    ) -> "BondTable":
        """For that many `replicas`, which lie one after another in `stride` places."""
        mesh = model.mesh
        assert mesh
        order = np.argsort(mesh.bonds.ravel(), kind="stable")
        cell = mesh.bonds.ravel()[order]
        slot = np.arange(len(cell)) - np.searchsorted(cell, cell)
        slots = int(slot.max()) + 1
        first_of_replica = model.cells * np.arange(replicas)[:, None]
        vector, lane = np.divmod(first_of_replica + cell, lanes)

        def entries(values: np.ndarray, spare: Any, dtype: str) -> np.ndarray:
            table = aligned_zeros((stride // lanes, slots, lanes), dtype)
            table[:] = spare
            table[vector, slot, lane] = values
            return table

        # At worst, all the cells pull on one bond.
        stretch = model.cells * max(model.top_speed, 1.0) / np.median(mesh.stiffnesses)
        span = float(8 * max(mesh.rest_lengths.max(), np.abs(mesh.vectors).max()) + 4 * stretch)
        # With whole spans in a period, codes give the nearest image.
        spans = [period / max(1, period // span) or span for period in model.pattern.periods]
        partners = first_of_replica + mesh.bonds[:, ::-1].ravel()[order]
        return cls(
            slots=slots,
            span_x=spans[0],
            span_y=spans[1],
            codes_in_span=256.0 ** np.dtype(precision).itemsize,
            codes=aligned_zeros((stride, 2), precision.replace("float", "int")),
            partner=entries(partners, np.arange(stride).reshape(-1, 1, lanes), "int32"),
            stiffness=entries(mesh.stiffnesses[order // 2], 0.0, precision),
            rest_length=entries(mesh.rest_lengths[order // 2], 0.0, precision),
        )
