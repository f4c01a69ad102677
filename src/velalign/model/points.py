"""A model as a point of a grid: the settings that tell it from the others, as columns and text."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from velalign.base.digests import digest
from velalign.base.files import spreadsheet_text
from velalign.model.formula import names_in, parse
from velalign.model.laws import LAW_FORMULAS
from velalign.model.model import Model
from velalign.model.parameters import VARIABLES, check_formula
from velalign.model.settings import SETTINGS as DECLARED
from velalign.model.system import GEOMETRIES_TAKING

SETTINGS = tuple(name for name, setting in DECLARED.items() if setting.group)
# The columns that every table of single cells has. Other settings get one where they are used.
ONE_CELL = (
    *("tau", "kappa", "width", "law", "speed_spread", "speed_time"),
    *("length", "ends", "radius", "kappa_cell"),
)
LONGEST_SHOWN_SHAPE = 40


def label(name: str) -> str:
    """What an axis calls a setting or a parameter."""
    return DECLARED[name].label if name in DECLARED else name


def symbol(name: str) -> str:
    """What a legend calls it."""
    return DECLARED[name].symbol if name in DECLARED else name


def _typed_names(settings: Mapping[str, Any]) -> set[str]:
    given = {name: settings[name] for name in VARIABLES if settings.get(name)}
    texts = [check_formula(text, name) for name, text in given.items() if text not in LAW_FORMULAS]
    return names_in(*(parse(text) for text in texts if text))


def effective(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what has no effect on this point, so that it cannot keep equal runs apart."""
    idle = set()
    used = _typed_names(settings)
    if not settings.get("speed_spread"):
        idle.add("speed_time")
    if not settings.get("network"):
        idle.add("bond_stiffness")
    in_channel = settings.get("geometry", "channel") == "channel"
    alone = settings.get("cells", 1) == 1 and settings.get("density") is None
    if in_channel and alone and not (settings.get("ends") or settings.get("network")):
        idle |= {"length", "radius", "kappa_cell"} - used
    kept = {name: value for name, value in settings.items() if name not in idle}
    if given := settings.get("parameters"):
        used |= {key for kind in settings.get("kinds", {}).values() for key in kind}
        kept["parameters"] = {name: given[name] for name in given if name in used}
    return kept


def for_its_geometry(settings: Mapping[str, Any], geometries: Iterable[str]) -> dict[str, Any]:
    """Leave out the settings that a grid has for the sake of its other `geometries`."""
    own = settings.get("geometry", "channel")

    def is_for_another(name: str) -> bool:
        taking = GEOMETRIES_TAKING.get(name, [own])
        return own not in taking and not set(taking).isdisjoint(geometries)

    return {name: value for name, value in settings.items() if not is_for_another(name)}


def unusual(point: Model) -> dict[str, Any]:
    """The settings that are not at their defaults, and each parameter, as numbers or short text."""
    changed = point.changed_settings().keys() - {"parameters"}
    found = {name: _plain(point, name) for name in SETTINGS if name in changed}
    return found | dict(point.parameters)


def _plain(point: Model, name: str) -> Any:
    value = getattr(point, name)
    if name == "kinds" and value:
        kinds = {key: _listed(kind) for key, kind in value.items()}
        return "; ".join(f"{key} ({text})" if text else key for key, text in kinds.items())
    if name == "network" and "nodes" in value:
        return f"{point.cells} nodes [{digest(json.dumps(value))[:6]}]"
    if name == "network" and value:
        return _listed(value)
    if name == "shape" and value and len(value) > LONGEST_SHOWN_SHAPE:
        return point.pattern.label.removeprefix("shape").join("[]")
    if name in VARIABLES:
        return value or "none"
    return None if value == {} else value


def columns(point: Model, also: Iterable[str] = ()) -> dict[str, Any]:
    """The start of a table's row: `ONE_CELL`, and `also` those. One without effect is None."""
    acting = effective(vars(point))
    row: dict[str, Any] = {"confinement": point.confinement}
    for name in (*ONE_CELL, *also):
        value = _plain(point, name) if name in acting else point.parameters.get(name)
        row[name] = spreadsheet_text(value) if isinstance(value, str) else value
    return row


def further_columns(models: Iterable[Model]) -> list[str]:
    """The settings beyond `ONE_CELL`, and then the parameters, that any of the models uses."""
    used = {name for point in models for name in unusual(point)} - set(ONE_CELL)
    return [name for name in SETTINGS if name in used] + sorted(used - set(SETTINGS))


def rows(models: Sequence[Model]) -> list[dict[str, Any]]:
    """`columns` for each model, with the same keys in each."""
    also = further_columns(models)
    return [columns(point, also) for point in models]


def _listed(settings: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:g}"
        return str(value).lower() if isinstance(value, bool) else str(value)

    return ", ".join(f"{name} {text(value)}" for name, value in settings.items())


def name_parts(point: Model) -> dict[str, Any]:
    """`unusual` as a folder's name shows it. Text that a user typed stays out of names."""
    parts = {}
    for name, value in unusual(point).items():
        if name in ("kinds", "shape", "network", *point.formulas):
            parts[name] = True
        elif name.isascii():
            parts[name] = value
    return parts


def spelled(point: Model) -> str:
    """As a message names a point: by τ, its confinement, and what is not at its default."""
    return _listed(unusual(point))


def written(point: Model) -> dict[str, Any]:
    """Every setting as one cell of a table, with the parameters together in one."""
    row = {name: _plain(point, name) for name in SETTINGS} | {
        "parameters": _listed(point.parameters)
    }
    return {name: spreadsheet_text(it) if isinstance(it, str) else it for name, it in row.items()}
