"""Digests of text, of files, and of what Python code does."""

import ast
import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from velalign.base.files import cache_folder

_THIS_CODE = Path(__file__).read_bytes()
# Names of what only checks input or reports on it, and changes no number.
_CHECKING = re.compile(r"_?(check|refuse|warn)(_\w+)?|warnings|\w+(Error|Warning)")
_SENTENCE = re.compile(r"\b(and|are|for|has|in|is|it|not|of|or|the|to|use|with) [a-z]")
_NO_MEANING = {"ctx", "returns", "type_comment", "type_ignores", "kind"}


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


def code_digest(files: Iterable[Path], numbers_only: bool = False) -> str:
    """A digest of what Python files do.

    Comments, docstrings, layout, the types of arguments and Python's version do not count. With
    `numbers_only`, neither do checks and messages: `raise`, `assert` and an `if` that leads only to
    those, English sentences, and functions named `check_*`, `refuse_*` or `warn_*`.
    """
    return digest(*(_source_digest(file.read_bytes(), numbers_only) for file in sorted(files)))


@cache
def _source_digest(source: bytes, numbers_only: bool) -> str:
    """Kept on disk, since parsing its code would be a third of a short job."""
    key = hashlib.sha256(_THIS_CODE + bytes([numbers_only]) + source).hexdigest()
    kept = cache_folder() / "code" / f"{key}.digest"
    with suppress(OSError):
        if whole := re.fullmatch(b"[0-9a-f]{12}", kept.read_bytes()):
            return whole[0].decode()
    found = _parsed_digest(source, numbers_only)
    with suppress(OSError):  # a cache that cannot be written only costs time
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(found.encode())
    return found


def _parsed_digest(source: bytes, numbers_only: bool) -> str:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # whatever runs it will say where the fault is
        return digest(source.hex())
    return digest(_meaning(tree, numbers_only))


def _meaning(node: Any, numbers_only: bool) -> str:
    """A syntax tree as text. What does not count gives none."""
    if type(node) is list:
        return "".join([_meaning(item, numbers_only) for item in node])
    if not isinstance(node, ast.AST):
        return f"{node!r},"
    if type(node) is ast.Name:  # the commonest node by far
        return f"{node.id},"
    if type(node) is ast.arg:
        return f"{node.arg},"
    if _is_inert(node) or (numbers_only and _only_checks(node)):
        return ""
    parts = [type(node).__name__]
    for name in node._fields:
        value = getattr(node, name)
        if value is None or name in _NO_MEANING:
            continue
        if text := _meaning(value, numbers_only):
            parts.append(f"{name}({text})")
    return f"{' '.join(parts)};"


def _is_inert(node: ast.AST) -> bool:
    if type(node) is ast.Expr:
        return type(node.value) is ast.Constant
    return type(node) is ast.If and getattr(node.test, "id", None) == "TYPE_CHECKING"


def _only_checks(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=text):
            return isinstance(text, str) and bool(_SENTENCE.search(text))
        case ast.Raise() | ast.Assert():
            return True
        case ast.JoinedStr(values=pieces):
            return any(map(_only_checks, pieces))
        case ast.Assign(targets=[ast.Name()], value=value):
            return _only_checks(value)
        case ast.Import(names=names) | ast.ImportFrom(names=names):
            return all(map(_only_checks, names))
        case (
            ast.alias(name=name)
            | ast.FunctionDef(name=name, decorator_list=[])
            | ast.Expr(value=ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)))
        ):
            return bool(_CHECKING.fullmatch(name))
        case ast.If(test=test, body=body, orelse=[]):
            return all(map(_only_checks, body)) and not any(map(_may_act, ast.walk(test)))
    return False


def _may_act(node: ast.AST) -> bool:
    """Whether a condition's part may do more than look: set a name, or call a method."""
    match node:
        case ast.Call(func=ast.Name(id="abs" | "all" | "any" | "isinstance" | "len")):
            return False
    return isinstance(node, ast.Call | ast.NamedExpr)
