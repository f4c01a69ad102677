"""A digest of what a file's code does, with all of velalign's that it imports.

Comments, docstrings, layout and the version of Python do not count.
"""

import ast
import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import velalign
from velalign.base.errors import InputError
from velalign.base.files import write_text

PACKAGE = Path(velalign.__file__).parent
SCRATCH = Path(".snakemake/velalign")  # nothing here is a result
_METHOD = Path(__file__).read_bytes()


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:12]


def _meaning(node: Any, imports: list[str]) -> Any:
    """The syntax tree as plain data. Adds the dotted names that it imports to `imports`."""
    match node:
        case list():
            return [part for item in node if (part := _meaning(item, imports))]
        case ast.Expr(value=ast.Constant()) | ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return None
        case ast.Import():
            imports += [alias.name for alias in node.names]
        case ast.ImportFrom():
            imports += [f"{node.module}.{alias.name}" for alias in node.names]
        case ast.Attribute(value=ast.Name(id="velalign")):
            imports.append(f"velalign.{node.attr}")
        case str() if re.fullmatch(r"velalign\.[\w.]+", node):  # imported by name, as kernels are
            imports.append(node)
            return repr(node)
        case _ if not isinstance(node, ast.AST):
            return node is not None and repr(node)
    fields = {name: _meaning(value, imports) for name, value in ast.iter_fields(node)}
    return [type(node).__name__, {name: part for name, part in fields.items() if part}]


@cache
def _parsed(file: Path) -> list[str]:
    """The file's digest, then its imports. Kept on disk, or each job would parse it again."""
    source = file.read_bytes()
    kept = SCRATCH / "code" / hashlib.sha256(source + _METHOD).hexdigest()
    with suppress(OSError, ValueError):
        seal, *parsed = kept.read_text(encoding="utf-8").split()
        if seal == digest(*parsed):
            return parsed
    imports: list[str] = []
    try:
        parsed = [digest(json.dumps(_meaning(ast.parse(source), imports))), *imports]
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None
    with suppress(OSError):
        write_text(kept, " ".join([digest(*parsed), *parsed]))
    return parsed


def _files_of(name: str, importer: Path) -> Iterator[Path]:
    """The files that importing `name` runs, in the package or beside a script."""
    folder = importer.parent
    if name.startswith("velalign."):
        folder, name = PACKAGE, name.removeprefix("velalign.")
    for part in velalign._HOMES.get(name, name).split("."):
        yield from filter(Path.is_file, [folder / f"{part}.py", folder / part / "__init__.py"])
        folder /= part


@cache
def _needs(file: Path) -> set[Path]:
    return {needed for name in _parsed(file)[1:] for needed in _files_of(name, file)}


@cache
def _data_digests(folder: Path) -> list[str]:
    """Of the templates that lie beside the package's modules."""
    files = [file for file in folder.glob("*.*") if file.suffix in (".j2", ".typ")]
    return [digest(file.read_text(encoding="utf-8")) for file in files]


def own_digest(file: Path) -> str:
    return _parsed(file)[0]


@cache
def code_digest(entry: Path) -> str:
    reached, waiting = set(), {entry}
    while waiting:
        reached |= waiting
        waiting = set().union(*map(_needs, waiting)) - reached
    data = [part for folder in {file.parent for file in reached} for part in _data_digests(folder)]
    return digest(*sorted([*map(own_digest, reached), *data]))
