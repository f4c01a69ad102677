"""The distribution of the polarity angle."""

import math

import numpy as np


def well_offset(theta: np.ndarray) -> np.ndarray:
    """θ less the nearest of ±π/2."""
    return theta % math.pi - math.pi / 2


def angle_counts(theta: np.ndarray, bins: int) -> np.ndarray:
    """From θ shaped (samples, replicas), counts shaped (replicas, bins) over [-π, π)."""
    replicas = theta.shape[1]
    index = np.floor((theta.astype(np.float64) / (2 * math.pi) + 0.5) * bins).astype(int) % bins
    flat = np.bincount((index + bins * np.arange(replicas)).ravel(), minlength=replicas * bins)
    return flat.reshape(replicas, bins)
