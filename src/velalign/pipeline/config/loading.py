"""From YAML files to a validated `Config`, with errors that name the key and the fix."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from velalign.base.errors import InputError
from velalign.pipeline.config.schema import Config
from velalign.pipeline.config.yaml_file import Key, Origins, read

Checked = TypeVar("Checked", bound=BaseModel)


def _kind(key: Key, root: type[BaseModel] = Config) -> Any:
    """The annotation at `key`: a section, a dict of named sections, a value's type, or None."""
    found: Any = root
    for name in key:
        if get_origin(found) is dict:
            found = get_args(found)[1]
        elif _is_section(found) and name in found.model_fields:
            found = found.model_fields[name].annotation
        else:
            return None
    return found


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _holds_keys(key: Key, value: Any) -> bool:
    """Whether `key` names a section, as against a value such as a range."""
    if key[0] in Config.model_fields:
        kind = _kind(key)
        return _is_section(kind) or get_origin(kind) is dict
    if isinstance(value, Mapping):  # in a user's own section
        return "from" not in value
    return len(key) == 1


def _merge(base: dict[str, Any], overlay: Mapping[str, Any], key: Key = ()) -> dict[str, Any]:
    """Sections merge, and values replace. A section left empty changes nothing."""
    merged = dict(base)
    for given, value in overlay.items():
        name = str(given)
        inner = (*key, name)
        if _holds_keys(inner, value) and isinstance(value, Mapping | None):
            earlier = base.get(name)
            if not isinstance(earlier, dict):
                earlier = {}
            merged[name] = _merge(earlier, value or {}, inner)
        else:
            merged[name] = value
    return merged


def all_keys(key: Key = ()) -> Iterator[Key]:
    """Every key below `key` that holds a value. NAME stands for a name that the user chooses."""
    kind = _kind(key)
    if get_origin(kind) is dict:
        yield from all_keys((*key, "NAME"))
    elif _is_section(kind):
        for name in kind.model_fields:
            yield from all_keys((*key, name))
    else:
        yield key


def likely_meaning(name: str, known: Iterable[str], *, elsewhere: bool = True) -> str | None:
    """What a key that is not among the `known` ones was probably meant to be."""
    if close := difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.7):
        return f"unknown key; did you mean {close[0]}?"
    homes = [".".join(key) for key in all_keys() if key[-1] == name]
    if homes and elsewhere:
        return f"unknown key here; it can be set as {', '.join(homes)}"
    return None


def _reason(problem: Mapping[str, Any], root: type[BaseModel]) -> str:
    if problem["type"] == "extra_forbidden":
        *outer, name = map(str, problem["loc"])
        known = _kind(tuple(outer), root).model_fields
        meaning = likely_meaning(name, known, elsewhere=root is Config)
        return meaning or f"unknown key; the keys here are {', '.join(known)}"
    if problem["type"] == "value_error":
        error = problem["ctx"]["error"]
        if _key_at_fault(problem):
            return error.reason
        return str(error)
    if problem["type"] in ("model_type", "dict_type"):
        *outer, name = map(str, problem["loc"])
        if get_origin(_kind(tuple(outer), root)) is dict and _kind((*outer, "any", name), root):
            example = f"{outer[-1]}: {{mine: {{{name}: ...}}}}"
            return f"belongs under a name of your choice, as in `{example}`"
        return "must be a section, with `key: value` lines indented below it"
    if problem["type"].startswith("bool"):
        return f"must be true or false, not {problem['input']!r}"
    return f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"


def _key_at_fault(problem: Mapping[str, Any]) -> Key:
    """A check of a whole section gives the key within it as its error's `option`."""
    option = getattr(problem.get("ctx", {}).get("error"), "option", None)
    whole_section = _is_section(_kind(tuple(map(str, problem["loc"]))))
    if option and whole_section:
        return tuple(option.split("."))
    return ()


def located(key: Key, origins: Origins) -> str:
    """The dotted key, with its file and line if those are known."""
    dotted = ".".join(key)
    if key in origins:
        return f"{dotted} ({origins[key]})"
    return dotted


def validate(root: type[Checked], tree: Mapping[str, Any], origins: Origins) -> Checked:
    """`tree` as an instance of `root`, or an InputError with a line for each bad key."""
    try:
        return root.model_validate(tree)
    except ValidationError as error:
        keys = [(*map(str, item["loc"]), *_key_at_fault(item)) for item in error.errors()]
        lines = [
            f"{located(key, origins)}: {_reason(item, root)}"
            for key, item in zip(keys, error.errors(), strict=True)
        ]
        raise InputError("\n".join(lines)) from None


def overlay(
    files: Iterable[Path], overrides: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], Origins]:
    """Later files overlay earlier ones, and `overrides` (from --config) overlay them all."""
    origins: Origins = {}
    tree: dict[str, Any] = {}
    for path in files:
        tree = _merge(tree, read(Path(path), origins))
    overrides = overrides or {}
    return _merge(tree, overrides), {
        key: at for key, at in origins.items() if key[0] not in overrides
    }


def load_config(files: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """The validated config of these YAML files and `overrides`, as `overlay` combines them."""
    return validate(Config, *overlay(files, overrides))


def as_typed(given: dict[str, Any], files: Iterable[Path]) -> dict[str, Any]:
    """A module's config, with each value that Snakemake read from one of the `files` as its text.

    Snakemake reads 010 as 8 and 1:30 as 90. The module may have been given any section of a file.
    """
    sections = [read(file, {}) for file in files]
    while sections:
        section = sections.pop()
        given = _respelled(given, section)
        sections += [item for item in section.values() if isinstance(item, dict)]
    return given


def _respelled(value: Any, typed: Any) -> Any:
    if isinstance(value, dict) and isinstance(typed, dict):
        return {name: _respelled(item, typed.get(name)) for name, item in value.items()}
    if isinstance(value, list) and isinstance(typed, list) and len(value) == len(typed):
        return list(map(_respelled, value, typed))
    is_number = isinstance(typed, str) and re.fullmatch(r"[-+]?[\d.][\w.:+-]*", typed)
    if is_number and not isinstance(value, str) and yaml.safe_load(typed) == value:
        return typed
    return value
