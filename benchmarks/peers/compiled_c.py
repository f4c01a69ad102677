"""Build and call vectorised.c."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.peers import DT, KAPPA, SETTLING_STEPS, TAU, Peer

CELLS, GROUPS = 256, 100
FLAGS = "-O3 -march=native -mprefer-vector-width=512 -ffast-math -fPIC"


def build(real: str, folder: Path) -> Peer:
    """Raises OSError or CalledProcessError without gcc and glibc 2.35, for its vector asin."""
    source, code, library = (
        Path(__file__).with_name("vectorised.c"),
        folder / f"{real}.o",
        folder / f"{real}.so",
    )
    subprocess.run(["gcc", *FLAGS.split(), f"-DREAL={real}", "-c", source, "-o", code], check=True)
    # Linked apart, as -ffast-math would make loading the library change the whole process's floats.
    subprocess.run(["gcc", "-shared", code, "-o", library, "-lmvec", "-lm"], check=True)
    symbols = subprocess.check_output(["nm", "--undefined-only", "--just-symbols", code], text=True)
    if scalar := [
        name
        for name in symbols.split()
        if not name.startswith("_") and "sqrt" not in name and name != "memset"
    ]:
        raise OSError(f"gcc left {', '.join(scalar)} scalar")
    simulate = ctypes.CDLL(str(library)).simulate
    simulate.argtypes = [*[ctypes.c_void_p] * 3, ctypes.c_long, *[ctypes.c_double] * 3]

    def peer() -> tuple[int, np.ndarray]:
        states = np.random.default_rng(1).integers(2**32, size=(GROUPS, 4, CELLS), dtype=np.uint32)
        theta = np.full((GROUPS, CELLS), np.pi / 2, "f4" if real == "float" else "f8")
        for arrays in zip(states, theta, np.zeros_like(theta), strict=True):
            simulate(*(array.ctypes.data for array in arrays), SETTLING_STEPS, TAU, KAPPA, DT)
        return GROUPS * CELLS * SETTLING_STEPS, theta.ravel()

    return peer
