"""Write the manual's reference from the declarations: python scripts/reference.py

The options, config keys and functions each have their help beside them in the source. A test
fails if the pages differ from what this would write.
"""

import argparse
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_origin

import yaml
from pydantic import BaseModel

import velalign
from velalign.cli import COMMANDS
from velalign.model import Run
from velalign.model.declaration import declared, help_texts
from velalign.model.settings import ModelSettings
from velalign.observables import catalogue
from velalign.observables.observable import Breakdown, Curve, Map, Number
from velalign.pipeline.config.experiments import ReadingKeys
from velalign.pipeline.config.grid import Grid
from velalign.pipeline.config.schema import Config

REPOSITORY = Path(__file__).parent.parent
MARKED = re.compile(r"(<!-- generated: (\w+), by [^>]*-->\n).*?(<!-- end generated -->)", re.S)
MOST_NAMED = 5
GENERATED = ("ModelGrid", "ReadingKeys")  # classes that have no source
PARAMS = yaml.safe_load((REPOSITORY / "config/params.yaml").read_text(encoding="utf-8"))
SETTINGS = {**declared(ModelSettings), **declared(Run)}


def cell(text: str) -> str:
    """Text on one line, safe within a table."""
    return " ".join(text.split()).replace("|", r"\|")


def sentence(text: str) -> str:
    """With a capital and a full stop. Symbols such as τ, v0 and nm stay as they are."""
    text = re.sub(r"^[a-z](?=[a-z ])(?!m,)", lambda first: first[0].upper(), text)
    return text if text.endswith(".") else f"{text}."


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)


def shown(default: Any) -> str:
    if isinstance(default, list):
        return f"[{', '.join(map(shown, default))}]" if default else ""
    if isinstance(default, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{default:g}")
    return str(default).lower() if isinstance(default, str | int) else ""


def settings() -> str:
    texts = help_texts(ModelSettings) | help_texts(Run)
    groups = dict[str, list[list[str]]]()
    for name, setting in SETTINGS.items():
        if setting.group:
            row = [f"`{name}`", shown(setting.default), texts[name]]
            groups.setdefault(setting.group, []).append(row)
    return "\n".join(
        table([group.capitalize(), "Default", ""], rows) for group, rows in groups.items()
    )


def _sharing(names: list[str], what: str, other: str) -> str:
    named = ", ".join(names) if len(names) <= MOST_NAMED else f"the {what}"
    return f"It has {named} of `{other}`."


def commands() -> str:
    """An option that an earlier command has too is only named."""
    rows = []
    seen = dict[tuple[str, str], str]()
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"velalign.cli.{name.replace('-', '_')}").add_arguments(parser)
        own = []
        shared = dict[str, list[str]]()
        has_settings = False
        for action in parser._actions:  # argparse has no public way to list them
            flag = f"`{next(iter(action.option_strings), action.metavar or action.dest)}`"
            text = sentence((action.help or "") % vars(action))
            if action.help == argparse.SUPPRESS:
                continue
            if action.dest in SETTINGS and action.container.title == SETTINGS[action.dest].group:  # type: ignore[attr-defined]
                has_settings = True
            elif seen.setdefault((flag, text), name) == name:
                own.append([flag, text])
            else:
                shared.setdefault(seen[flag, text], []).append(flag)
        notes = [sentence(summary)]
        notes += ["It takes [settings](#settings) as options."] * has_settings
        notes += [_sharing(flags, "options", other) for other, flags in shared.items()]
        rows += [[f"**`velalign {name}`**", " ".join(notes)], *own]
    return table(["Command or option", ""], rows)


def functions() -> str:
    rows = []
    for name in velalign.__all__:
        value = getattr(velalign, name)
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            names = [f"**{it.name}" if it.kind == it.VAR_KEYWORD else it.name for it in parameters]
            summary = (inspect.getdoc(value) or "").split("\n\n")[0]
            rows.append([f"`{name}({', '.join(names)})`", summary])
    return table(["Function", ""], rows)


def observables() -> str:
    kinds = {Number: "Number", Curve: "Curve", Map: "Map", Breakdown: "Table"}
    ranked = sorted(catalogue().values(), key=lambda it: list(kinds).index(type(it)))
    return table(
        ["Name", "Is a", ""], [[f"`{it.name}`", kinds[type(it)], it.meaning] for it in ranked]
    )


def _declaration(section: type[BaseModel], key: str) -> tuple[type | None, str]:
    """The class that gives a key its help, and that help."""
    if key in ReadingKeys.model_fields and issubclass(section, ReadingKeys):
        return ReadingKeys, ReadingKeys.model_fields[key].description
    for owner in section.__mro__:
        is_written = owner.__module__.startswith("velalign") and owner.__name__ not in GENERATED
        if is_written and key in help_texts(owner):
            return owner, help_texts(owner)[key]
    return None, ""


def _section_in(annotation: Any) -> Any:
    """The class of a section, or of each of several named ones."""
    inner = get_args(annotation)[1] if get_origin(annotation) is dict else annotation
    return inner if inspect.isclass(inner) and issubclass(inner, BaseModel) else None


def _default_note(path: str, key: str, default: Any) -> str:
    """Nothing for a key of params.yaml, which shows its value."""
    written = PARAMS
    for name in filter(None, path.split(".")):
        written = written.get(name) or {}
    return f" Default: {shown(default)}." if key not in written and shown(default) else ""


def _keys(section: type[BaseModel], path: str, seen: dict[Any, str]) -> Iterator[list[str]]:
    """A grid's settings are left out, and so are the keys that an earlier section has too."""
    rows = []
    shared = dict[str, list[str]]()
    inner_sections = []
    for key, field in section.model_fields.items():
        owner, text = _declaration(section, key)
        if inner := _section_in(field.annotation):
            name = f"{key}.NAME" if get_origin(field.annotation) is dict else key
            inner_sections.append((inner, f"{path}.{name}".strip(".")))
        elif owner and seen.setdefault((owner, key), path) != path:
            shared.setdefault(seen[owner, key], []).append(f"`{key}`")
        elif owner or not issubclass(section, Grid):
            rows.append([f"`{key}`", text + _default_note(path, key, field.default)])
    if path:
        notes = [(inspect.getdoc(section) or "").split("\n\n")[0]]
        notes += [_sharing(keys, "keys", other) for other, keys in shared.items()]
        yield [f"**`{path}`**", " ".join(notes)]
    yield from rows
    for inner, inner_path in inner_sections:
        yield from _keys(inner, inner_path, seen)


def config() -> str:
    return table(["Key", ""], list(_keys(Config, "", {})))


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    parts = {part.__name__: part for part in (settings, observables, commands, functions, config)}
    paths = REPOSITORY / "docs/reference.md", REPOSITORY / "config/README.md"
    return {
        path: MARKED.sub(
            lambda it: it[1] + parts[it[2]]() + it[3], path.read_text(encoding="utf-8")
        )
        for path in paths
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
