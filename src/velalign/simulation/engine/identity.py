"""Digests that tie stored results and compiled code to the source that made them."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:12]


def source_digest(files: Iterable[Path]) -> str:
    return digest(*(file.read_text(encoding="utf-8") for file in sorted(files)))


def kernel_digest() -> str:
    """Changes with any code that can change a run's numbers."""
    here = Path(__file__).parent.parent
    files = {*here.rglob("*.py"), *(here.parent / "model").rglob("*.py")}
    return source_digest(files - {here / "reference.py"})


KERNEL_DIGEST = kernel_digest()  # of the source as this process found it
