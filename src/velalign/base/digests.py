"""Digests of text, of files, and of what Python code does."""

import ast
import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_METHOD = Path(__file__).read_bytes()


def cache_folder() -> Path:
    """Where compiled kernels and digests of code are kept. It may be deleted at any time."""
    if chosen := os.environ.get("VELALIGN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "velalign"


def digest(*parts: str) -> str:
    """Twelve hexadecimal digits that stand for these texts, in this order."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:12]


def checksum(path: str | Path) -> str:
    """The SHA-256 of a file's bytes, or a digest of a folder's visible files."""
    if Path(path).is_dir():
        files = sorted(file for file in Path(path).iterdir() if not file.name.startswith("."))
        return digest(*(f"{file.name} {checksum(file)}" for file in files))
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest(files: Iterable[Path]) -> str:
    """Of what Python files do. Comments, docstrings, layout and Python's version do not count."""
    return digest(*(_source_digest(file.read_bytes()) for file in sorted(files)))


def _meaning(node: Any) -> Any:
    """A syntax tree as plain data, without the parts that do nothing."""
    match node:
        case list():
            return [part for item in node if (part := _meaning(item))]
        case None | ast.Expr(value=ast.Constant()) | ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return None
        case ast.AST():
            fields = {name: _meaning(value) for name, value in ast.iter_fields(node)}
            return [type(node).__name__, {name: part for name, part in fields.items() if part}]
    return repr(node)


@cache
def _source_digest(source: bytes) -> str:
    """Kept on disk with a check, since parsing the kernels would be a third of a job's start-up."""
    kept = cache_folder() / "code" / hashlib.sha256(source + _METHOD).hexdigest()
    with suppress(OSError, ValueError):
        found, check = kept.read_text(encoding="ascii").split()
        if check == digest(found):
            return found
    try:
        found = digest(json.dumps(_meaning(ast.parse(source))))
    except (SyntaxError, ValueError):  # whatever runs it will say where the fault is
        return kept.name
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(f"{found} {digest(found)}", encoding="ascii")
    return found
