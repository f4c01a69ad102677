"""Named regions of a pattern: what a user may type for one, and which a place lies in."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.shapes import polygon_of
from velalign.model import Model
from velalign.model.formula import Call, check_names, evaluate, parse, parts
from velalign.model.parameters import blaming
from velalign.model.patterns.shape import nearest_in
from velalign.model.velocity import nearest_image

NOWHERE = -1
MOST_REGIONS = 16


def _is_polygon(text: str) -> bool:
    return bool(re.match(r"(MULTI)?POLYGON\b", text, re.IGNORECASE))


def check_region(text: Any) -> str:
    """A polygon as WKT, or a condition on x and y."""
    example = "a condition such as `x < 0`, or a polygon as WKT"
    if not isinstance(text, str):
        raise InputError(f"must be {example}")
    if _is_polygon(text := text.strip()):
        polygon_of(text)
        return text
    check_names(parse(text), ("x", "y"), ())
    if not any(isinstance(it, Call) and it.operation == "if_positive" for it in parts(parse(text))):
        raise InputError(f"must be {example}, not {text!r}")
    return text


def check_regions(given: Any, option: str) -> dict[str, str]:
    """Named regions, as `check_region` takes each. An error blames `option`."""
    if not isinstance(given, Mapping):
        raise InputError("must name each region, as in {left: x < 0, right: x > 0}", option)
    if len(given) > MOST_REGIONS:
        raise InputError(f"has {len(given)} names; the limit is {MOST_REGIONS}", option)
    regions = {}
    for name, text in given.items():
        with blaming(option), blaming(str(name)):
            regions[str(name)] = check_region(text)
    return regions


def as_counted(model: Model, places: np.ndarray) -> np.ndarray:
    """Places within one period. A small cell that merely presses into an edge is put on it.

    A region may end at the edge, and would otherwise lose the cells that gather there.
    """
    places = nearest_image(model, places)
    if (room := model.pattern.room(0.0)) is None:
        return places
    nearest = nearest_in(room, places)
    return np.where(np.abs(nearest - places) <= model.pattern.give, nearest, places)


def region_indices(regions: Mapping[str, str], places: np.ndarray) -> np.ndarray:
    """The index of the region that holds each place, or NOWHERE. Regions must not overlap."""
    import shapely

    names = list(regions)
    found = np.full(places.shape, NOWHERE, np.int8)
    inner = found.copy()
    for index, text in enumerate(regions.values()):
        if _is_polygon(text):
            # With a margin for rounding, since cells on a shape's edge lie on a region's too.
            polygon = polygon_of(text)
            margin = 1e-9 * polygon.length
            inside, strictly = (
                shapely.contains_xy(polygon.buffer(side * margin), places.real, places.imag)
                for side in (1, -1)
            )
        else:
            holds = evaluate(parse(text), {"x": places.real, "y": places.imag}) > 0
            inside = strictly = holds & np.full(places.shape, True)
        if (shared := strictly & (inner != NOWHERE)).any():
            place = places[shared][0]
            other = names[inner[shared][0]]
            raise InputError(
                f"the regions {other} and {names[index]} overlap, as at x = {place.real:.3g}, "
                f"y = {place.imag:.3g}; make them apart"
            )
        found[inside] = index
        inner[strictly] = index
    return found
