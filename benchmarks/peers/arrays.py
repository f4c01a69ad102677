"""NumPy and JAX over an ensemble, in float32 and without event detection."""

import math
from typing import Any

import numpy as np

from benchmarks.peers import DT, KAPPA, SETTLING_STEPS, TAU, Peer

CELLS = 4096


def _step(xp: Any, state: Any, noise: Any) -> Any:
    x, y, theta = state
    px, py, pull = xp.cos(theta), xp.sin(theta), KAPPA * x
    torque = xp.arctan(pull * py / (xp.abs(1 - pull * px) + 1e-30))
    return (
        x + (px - pull) * DT,
        y + py * DT,
        theta + torque * (DT / TAU) + math.sqrt(2 * DT) * noise,
    )


def _start() -> tuple[np.ndarray, ...]:
    return tuple(np.full(CELLS, value, np.float32) for value in (0, 0, math.pi / 2))


def numpy_ensemble() -> tuple[int, np.ndarray]:
    random, state = np.random.Generator(np.random.SFC64(1)), _start()
    for _ in range(SETTLING_STEPS):
        state = _step(np, state, random.standard_normal(CELLS, np.float32))
    return CELLS * SETTLING_STEPS, state[2]


def jax_ensemble() -> Peer:
    """Raises ImportError without JAX."""
    import jax

    block = 100

    def advance(state: Any, key: Any) -> Any:
        noise = jax.random.normal(key, (block, CELLS))
        return jax.lax.scan(lambda now, z: (_step(jax.numpy, now, z), None), state, noise)

    @jax.jit
    def whole_run(key: Any) -> Any:
        return jax.lax.scan(advance, _start(), jax.random.split(key, SETTLING_STEPS // block))[0]

    return lambda: (CELLS * SETTLING_STEPS, np.asarray(whole_run(jax.random.key(1))[2]))
