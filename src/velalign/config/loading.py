"""From YAML files to a validated `Config`, with errors that name the key and the fix."""

import codecs
import difflib
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from velalign.config.experiments import Experiment
from velalign.config.schema import Config
from velalign.errors import InputError

MAX_NODES = 200_000  # aliases let a short file stand for a huge one
Key = tuple[str, ...]


def _decode(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _plain(node: yaml.Node, key: Key, origins: dict[Key, str], seen: Iterator[int]) -> Any:
    """Scalars stay text, since YAML's own guesses differ for 1e-4, 1.0e-4, 010 and "no"."""
    if next(seen) > MAX_NODES or len(key) > 20:
        raise InputError(f"{node.start_mark.name} is too large or too deeply nested for a config")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value.strip()
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*key, "item"), origins, seen) for item in node.value]
    mapping: dict[str, Any] = {}
    for name_node, value in node.value:
        name, mark = str(name_node.value).strip(), name_node.start_mark
        here = f"{mark.name}, line {mark.line + 1}"
        if name in mapping:
            raise InputError(
                f"{'.'.join((*key, name))} ({here}): repeats the key at {origins[*key, name]}; "
                "keep one of them"
            )
        origins[*key, name] = here
        mapping[name] = _plain(value, (*key, name), origins, seen)
    return mapping


def _read(path: Path, origins: dict[Key, str]) -> dict[str, Any]:
    try:
        loader = yaml.SafeLoader(_decode(path))
        loader.name = str(path)
        root = loader.get_single_node()
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(
            f"{where}: not valid YAML ({problem or 'an unreadable character'}); "
            "check the brackets, and indent with spaces"
        ) from None
    tree = _plain(root, (), origins, count()) if root else None
    if not isinstance(tree, dict | None):
        raise InputError(f"{path} must hold sections such as `sweep:`; see config/README.md")
    return tree or {}


def _section(key: Key) -> type[BaseModel] | None:
    """The section at `key`, or None where a value or a free choice of names is."""
    if key[:1] == ("experiments",):
        return Experiment if len(key) == 2 else None
    found: Any = Config
    for name in key:
        field = found.model_fields.get(name)
        found = field.annotation if field else None
        if not (isinstance(found, type) and issubclass(found, BaseModel)):
            return None
    return found


def _merge(base: dict[str, Any], overlay: Mapping[str, Any], key: Key = ()) -> dict[str, Any]:
    """Sections merge, and values replace. A section left empty changes nothing."""
    merged = dict(base)
    for name, value in overlay.items():
        inner = (*key, name)
        is_section = inner == ("experiments",) or _section(inner)
        if is_section and isinstance(value, Mapping | None):
            earlier = base.get(name)
            merged[name] = _merge(earlier if isinstance(earlier, dict) else {}, value or {}, inner)
        else:
            merged[name] = value
    return merged


def all_keys(section: type[BaseModel] = Config, key: Key = ()) -> Iterator[Key]:
    for name in section.model_fields:
        inner = (*key, name, "NAME") if (*key, name) == ("experiments",) else (*key, name)
        if subsection := _section(inner):
            yield from all_keys(subsection, inner)
        else:
            yield inner


def _unknown_key(key: Key) -> str:
    section = _section(key[:-1])
    known = list(section.model_fields) if section else []
    if close := difflib.get_close_matches(key[-1].lower(), known, n=1):
        return f"unknown key; did you mean {close[0]}?"
    if homes := [".".join(other) for other in all_keys() if other[-1] == key[-1]]:
        return f"unknown key here; it can be set as {', '.join(homes)}"
    return f"unknown key; the keys here are {', '.join(known)}"


def _explain(problem: Mapping[str, Any], origins: dict[Key, str]) -> str:
    key = tuple(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        reason = _unknown_key(key)
    elif problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    elif problem["type"] in ("model_type", "dict_type"):
        reason = "must be a section, with `key: value` lines indented below it"
    elif problem["type"].startswith("bool"):
        reason = f"must be true or false, not {problem['input']!r}"
    else:
        reason = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
    return f"{'.'.join(key)}{f' ({origins[key]})' if key in origins else ''}: {reason}"


def load_config(files: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Later files overlay earlier ones, and `overrides` (from --config) overlay them all."""
    origins: dict[Key, str] = {}
    tree: dict[str, Any] = {}
    for path in files:
        tree = _merge(tree, _read(Path(path), origins))
    if overrides:
        tree = _merge(tree, overrides)
        origins = {key: origin for key, origin in origins.items() if key[0] not in overrides}
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        raise InputError("\n".join(_explain(item, origins) for item in error.errors())) from None
