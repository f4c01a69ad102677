"""The sections of a config that belong to a user's own rules."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from velalign.base.errors import InputError, finite, whole
from velalign.pipeline.config import values as v
from velalign.pipeline.config.loading import likely_meaning, located, validate
from velalign.pipeline.config.schema import Config
from velalign.pipeline.config.yaml_file import Origins


def _guess_types(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _guess_types(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_guess_types(item) for item in value]
    if not isinstance(value, str):
        return value
    for convert in (int, float):
        with suppress(ValueError):
            return convert(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def _number(value: Any) -> float:
    return finite(v.number(value), "")


def _whole(value: Any) -> int:
    return whole(v.number(value), "", -(2**53), 2**53)


def _kind_like(default: Any) -> Any:
    """A key takes values like its default. Whole numbers in a list may give way to fractions."""
    if isinstance(default, list) and all(type(item) in (int, float) for item in default):
        return Annotated[list[float], v.grid(_number, may_be_empty=not default)]
    if type(default) is int:
        return Annotated[int, BeforeValidator(_whole)]
    if type(default) is float:
        return Annotated[float, BeforeValidator(_number)]
    if isinstance(default, list) and all(isinstance(item, str) for item in default):
        return Annotated[list[str], v.grid(str)]
    if isinstance(default, bool | str):
        return type(default)
    return Annotated[Any, BeforeValidator(_guess_types)]


class OwnSections:
    """Whatever a config holds beside velalign's sections."""

    def __init__(self, tree: Mapping[str, Any], origins: Origins) -> None:
        self._given = {name: item for name, item in tree.items() if name not in Config.model_fields}
        self._origins = origins
        self._declared: set[str] = set()

    def as_given(self) -> dict[str, Any]:
        """The sections unchecked, with text that reads as a number or a boolean converted."""
        return {name: _guess_types(item) for name, item in self._given.items()}

    def declare(self, name: str, /, **defaults: Any) -> v.Section:
        """The section `name`, checked as velalign's are. It has the keys of `defaults` alone."""
        if name in Config.model_fields:
            raise InputError(f"section({name!r}) is velalign's own; choose another name")
        self._declared.add(name)
        keys: Any = {key: (_kind_like(default), default) for key, default in defaults.items()}
        holder: Any = {name: (create_model(name, __base__=v.Section, **keys), ...)}
        given = {name: self._given.get(name, {})}
        return getattr(validate(create_model("Own", **holder), given, self._origins), name)

    def undeclared(self) -> list[str]:
        """Sections that nothing checks. One that looks like a slip for a known key is refused."""
        names = [name for name in self._given if name not in self._declared]
        for name in names:
            meaning = likely_meaning(name, [*Config.model_fields, *self._declared])
            if meaning or not isinstance(self._given[name], dict):
                raise InputError(
                    f"{located((name,), self._origins)}: {meaning or 'unknown key'} "
                    "(docs/extending.md shows how to declare a section of your own)"
                )
        return names


def split(tree: Mapping[str, Any], origins: Origins) -> tuple[Config, OwnSections]:
    """velalign's sections of a config, validated, and the user's own."""
    ours = {name: item for name, item in tree.items() if name in Config.model_fields}
    return validate(Config, ours, origins), OwnSections(tree, origins)
