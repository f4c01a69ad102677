"""Names of stored results, which carry a digest of all that decides their numbers."""

import re
from functools import cache
from pathlib import Path

from velalign.model import Model, Run
from velalign.simulation.identity import KERNEL_DIGEST, digest, source_digest

PACKAGE = Path(__file__).parent.parent


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def point_name(model: Model) -> str:
    across = ("kappa", model.kappa) if model.width is None else ("width", model.width)
    cells = f"cells{model.cells}_" if model.cells > 1 else ""
    return f"{cells}tau{number_text(model.tau)}_{across[0]}{number_text(across[1] or 0)}"


def run_name(run: Run) -> str:
    return f"{point_name(run.model)}_seed{run.seed}_{digest(run.to_json(), KERNEL_DIGEST)}"


def folder_name(text: str) -> str:
    """A user's name for something, made safe as a folder's without two names colliding."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    return text if safe == text == text.lower() else f"{safe}_{digest(text)[:6]}"


@cache
def code_digest(*patterns: str) -> str:
    files = {file for pattern in patterns for file in PACKAGE.glob(pattern) if file.is_file()}
    return source_digest(files)


def receipt_file(settings_file: Path) -> Path:
    return settings_file.with_name("receipt")
