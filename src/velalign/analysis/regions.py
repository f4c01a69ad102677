"""Named regions of a pattern: what a user may type for one, and which a place lies in."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Model
from velalign.model.formula import Call, check_names, evaluate, parse, parts
from velalign.model.patterns.outlines import polygon_of
from velalign.model.patterns.shape import nearest_in
from velalign.model.velocity import nearest_image

NOWHERE = -1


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


def on_pattern(model: Model, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Places as x + iy, within one period. A small cell that presses into an edge is put on it."""
    places = nearest_image(model, x + 1j * y)
    room = model.pattern.room(0.0)
    return places if room is None else nearest_in(room, places)


def region_indices(regions: Mapping[str, str], places: np.ndarray) -> np.ndarray:
    """The index of the region that holds each place, or NOWHERE. Regions must not overlap."""
    import shapely

    names, found = list(regions), np.full(places.shape, NOWHERE, np.int8)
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
            place, other = places[shared][0], names[inner[shared][0]]
            raise InputError(
                f"the regions {other} and {names[index]} overlap, as at x = {place.real:.3g}, "
                f"y = {place.imag:.3g}; make them apart"
            )
        found[inside], inner[strictly] = index, index
    return found
