"""A model as a point of a grid: the settings that tell it from the others."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from velalign.model.model import Model

SETTINGS = tuple(field.name for field in dataclasses.fields(Model))
COLLECTIVE = ("cells", "geometry", "pattern_radius", "attraction", "attraction_reach", "density")
ONE_CELL = tuple(name for name in SETTINGS if name not in COLLECTIVE)  # in a channel


def effective(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what has no effect on this point, so that it cannot keep equal runs apart."""
    idle = set() if settings.get("speed_spread") else {"speed_time"}
    in_channel = settings.get("geometry", "channel") == "channel"
    alone = settings.get("cells", 1) == 1 and settings.get("density") is None
    if in_channel and alone and not settings.get("ends"):
        idle |= {"length", "radius", "kappa_cell"}
    return {name: value for name, value in settings.items() if name not in idle}


def columns(model: Model) -> dict[str, Any]:
    """The start of a table's row for one cell in a channel. A setting without effect is None."""
    settings = effective(vars(model))
    return {"confinement": model.confinement} | {name: settings.get(name) for name in ONE_CELL}


def spelled(model: Model) -> str:
    """As a message names a point: by τ, its confinement, and what is not at its default."""
    usual = vars(Model(tau=1)) | {"tau": None, "kappa": None}
    return ", ".join(
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {str(value).lower()}"
        for name, value in vars(model).items()
        if value != usual[name]
    )
