"""Which of velalign's code each kind of result depends on.

A result is named by its settings and by the code that turns those into numbers. Reading files,
checking input and choosing a default only decide the settings, so that code does not count. In a
file that counts, checks and messages still do not; see `code_digest`.

Fits, tables and figures are not listed: each has a receipt of the files that its job used.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from velalign.base.digests import code_digest, digest

PACKAGE = Path(__file__).parent.parent


class Sources(NamedTuple):
    """The files that match `included` and not `excluded`, on top of those of `parent`."""

    included: tuple[str, ...]
    excluded: tuple[str, ...] = ()
    parent: "Sources | None" = None

    def own_files(self) -> list[Path]:
        """Without the parent's."""
        files = {file for pattern in self.included for file in PACKAGE.glob(pattern)}
        return sorted(file for file in files if not any(map(file.match, self.excluded)))

    def digest_now(self) -> str:
        """Of the files as they are on disk."""
        own = code_digest(self.own_files(), numbers_only=True)
        if self.parent:
            return digest(self.parent.digest_now(), own)
        return own

    @cache  # noqa: B019 (there are only a few, which live as long as the module)
    def digest(self) -> str:
        """Of the files as this process first found them."""
        return self.digest_now()


# A new file in these folders counts, unless it is excluded here or has "check" in its name.
KERNEL = Sources(
    ("model/**/*.py", "simulation/**/*.py"),
    excluded=(
        "__init__.py",
        "*check*.py",
        "checks/*.py",
        "model/declaration.py",
        "model/limits.py",
        "model/network_input.py",
        "model/parameters.py",
        "model/points.py",
        "model/rates.py",
        "model/settings.py",
        "model/starts.py",
        "model/symmetry.py",
        "model/velocity.py",
        "simulation/reference.py",
    ),
)
RUN = Sources(("storage/writer.py",), parent=KERNEL)
# A measurement chooses its own steps, from the model's rates and symmetries.
MEASUREMENT = Sources(
    (
        "analysis/moments.py",
        "analysis/settling.py",
        "analysis/uncertainty.py",
        "base/estimate.py",
        "measurement/**/*.py",
        "model/**/limits.py",
        "model/**/rates.py",
        "model/**/symmetry.py",
    ),
    excluded=("__init__.py", "plain_runs.py"),
    parent=KERNEL,
)
# One that observes plain runs.
OBSERVED = Sources(
    ("analysis/*.py", "measurement/plain_runs.py", "model/velocity.py", "observables/*.py"),
    parent=MEASUREMENT,
)
