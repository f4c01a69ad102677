"""Wildcards in paths, which neither Windows' shells nor a config file expand."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from velalign.base.errors import InputError

SHEET_MARK = "::"


def expand(patterns: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Each path, or the files that it matches with `*`, `?`, `[...]` or `**`, in natural order.

    A name that exists is never a pattern. One without wildcards is passed on, even if missing.
    A sheet, as in `book.xlsx::control`, is left off.
    """
    return [path for pattern in patterns for path, _ in with_sheets(pattern)]


def with_sheets(pattern: str | os.PathLike[str]) -> list[tuple[Path, str | None]]:
    """The files that a pattern matches, each with the sheet that follows its `::`, if any."""
    given = os.fspath(pattern)
    file, mark, sheet = given.rpartition(SHEET_MARK)
    if not (file and mark and sheet) or re.search(r"[/\\]", sheet) or os.path.lexists(given):
        return [(path, None) for path in _matches(given)]
    return [(path, sheet) for path in _matches(file)]


def _matches(given: str) -> list[Path]:
    if os.path.lexists(given):
        return [Path(given)]
    pattern = os.path.expanduser(given)  # noqa: PTH111 (Path's raises for an unknown user)
    if os.path.lexists(pattern) or not re.search(r"[*?]|\[.+\]", pattern):
        return [Path(pattern)]
    # Brackets are more often part of a name, as in "day [2]/*.csv", than a set of letters.
    for wildcards in pattern.replace("[", "[[]"), pattern:
        found = map(Path, glob.glob(wildcards, recursive=True))  # noqa: PTH207
        # Excel leaves a ~$ file beside each workbook that is open.
        if files := [path for path in found if path.is_file() and not path.name.startswith("~$")]:
            return sorted(files, key=_natural)
    raise InputError(f"no file matches {given}; check the name and the working folder")


def _natural(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)), str(path)
