"""Other programs for the same model, each written to be as fast as its tool readily allows.

A peer is a function of no arguments that simulates the paper's case. It returns the number of
cell-steps that it took, and independent samples of θ for the physics check.
"""

from collections.abc import Callable

import numpy as np

Peer = Callable[[], tuple[int, np.ndarray]]

TAU, KAPPA, DT, WIDTH = 0.3, 1000.0, 1e-4, 4e-4
RADIUS, KAPPA_CELL, LENGTH_PER_CELL = 1.0, 100.0, 4.0
SETTLING_STEPS = 15_000  # five relaxation times of θ in its well
