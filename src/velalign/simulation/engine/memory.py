"""Arrays for kernels to work in."""

import math

import numpy as np


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Zeros that start on a cache line, where vector loads are fastest."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
