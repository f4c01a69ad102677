"""The settings of `Model` and `Run` as options of a command. Each follows from its declaration."""

import argparse
import re
from collections.abc import Collection
from dataclasses import MISSING
from typing import Any

from velalign.base.errors import InputError
from velalign.model import Model, Run
from velalign.model.declaration import Setting, declared, help_texts
from velalign.model.parameters import VARIABLES
from velalign.model.settings import ModelSettings

UNITS = "Times are in units of P, and lengths in units of v0 P."
MOST_NESTING = 3


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def number(text: str) -> float | str:
    """A number, or else the word as it is, for the setting's own check to judge."""
    try:
        return float(text)
    except ValueError:
        return text


def _numbers_in(tree: Any, depth: int = 0) -> Any:
    if isinstance(tree, dict) and depth < MOST_NESTING:
        return {name: _numbers_in(value, depth + 1) for name, value in tree.items()}
    return number(tree) if isinstance(tree, str) and tree else None


def _named_values(words: list[str], name: str) -> Any:
    """From b=0.2 c=1, or from the config's own form, {b: 0.2, c: 1}."""
    import yaml

    text = " ".join(words).strip()
    if not text.startswith("{"):
        pairs = re.split(r"[\s,]+", re.sub(r"\s*[=:]\s*", "=", text))
        if all(pair.count("=") == 1 for pair in pairs):
            return _numbers_in(dict(pair.split("=") for pair in pairs))
    else:
        try:
            return _numbers_in(yaml.load(re.sub(r"[:=]", ": ", text), yaml.BaseLoader))
        except (yaml.YAMLError, RecursionError):
            pass
    forms = "b=0.2 c=1, or as in the config, '{b: 0.2, c: 1}'"
    raise InputError(f"cannot read {text[:60]!r}; write {forms}", name)


def _is_mapping(setting: Setting) -> bool:
    return isinstance(setting.default, dict)


def _option(setting: Setting, text: str) -> dict[str, Any]:
    """The arguments of `add_argument`."""
    if setting.type is bool:
        return {"action": "store_true", "default": None, "help": text}
    if _is_mapping(setting):
        return {"nargs": "+", "action": "extend", "metavar": "NAME=VALUE", "help": text}
    if isinstance(setting.default, str):
        text += f" Default: {setting.default}."
    elif setting.default not in (None, MISSING):
        text += f" Default: {setting.default:g}."
    if setting.type is int:
        return {"type": int, "metavar": "N", "help": text}
    if setting.type is float:
        return {"type": number, "metavar": "NUMBER", "help": text}
    return {"metavar": "FORMULA" if setting.name in VARIABLES else "TEXT", "help": text}


def _add(
    parser: argparse.ArgumentParser, owner: type, only: Collection[str] | None, hidden: bool = False
) -> None:
    groups = dict[str, Any]()
    texts = help_texts(owner)
    for name, setting in declared(owner).items():
        if setting.group and (only is None or name in only):
            if setting.group not in groups:
                groups[setting.group] = (
                    parser if hidden else parser.add_argument_group(setting.group)
                )
            option = _option(setting, texts[name])
            if hidden:
                option["help"] = argparse.SUPPRESS
            groups[setting.group].add_argument(_flag(name), **option)
    parser.epilog = UNITS


def add_model_options(
    parser: argparse.ArgumentParser, only: Collection[str] | None = None, *, hidden: bool = False
) -> None:
    """An option for each setting of `Model`, or for `only` some. `--help` omits `hidden` ones."""
    _add(parser, ModelSettings, only, hidden)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """An option for each setting of `Run`."""
    _add(parser, Run, None)


def given(arguments: argparse.Namespace, owner: type = ModelSettings) -> dict[str, Any]:
    """The settings for which the user gave an option."""
    found = {}
    for name, setting in declared(owner).items():
        if (value := getattr(arguments, name, None)) is not None:
            found[name] = _named_values(value, name) if _is_mapping(setting) else value
    return found


def model_from(arguments: argparse.Namespace) -> Model:
    """The model that the options of `add_model_options` describe."""
    return Model(**given(arguments))
