"""The memory that Python lays out for kernels. It needs no numba."""

import math
from typing import NamedTuple

import numpy as np


class Coefficients(NamedTuple):
    """The names in a table of a compiled formula's numbers, which has a column for each kind."""

    names: tuple[str, ...] = ()
    by_kind: tuple[str, ...] = ()  # those whose columns may differ
    kinds: int = 1


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Zeros that start on a cache line, where vector loads are fastest."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
