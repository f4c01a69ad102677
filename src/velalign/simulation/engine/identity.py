"""The digest that ties stored runs and compiled kernels to the code that made them."""

from pathlib import Path

from velalign.base.digests import code_digest

_PACKAGE = Path(__file__).parents[2]
_NO_EFFECT = ("simulation/reference.py", "model/points.py")  # no run's numbers pass through these


def kernel_files() -> set[Path]:
    """The code that can change a run's numbers. The layers keep it from importing any other."""
    files = {file for layer in ("model", "simulation") for file in (_PACKAGE / layer).rglob("*.py")}
    return files - {_PACKAGE / name for name in _NO_EFFECT}


def kernel_digest() -> str:
    """Of that code as it is now on disk."""
    return code_digest(kernel_files())


KERNEL_DIGEST = kernel_digest()  # of the source as this process found it
