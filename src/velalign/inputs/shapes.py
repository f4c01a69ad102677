"""From what a user gives as `shape` to WKT, the text that a model keeps in place of her file."""

import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.masks import trace

MOST_CORNERS = 20_000
MOST_CHARACTERS = 1_000_000
FURTHEST_CORNER = 1e12
EXAMPLE = "'POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))'"
_MASK = re.compile(r"(?is)(.*\.(?:png|tiff?))(?:::(bright|dark))?")


def names_a_mask(value: object) -> bool:
    """Whether `value` is the name of an image, perhaps followed by ::bright or ::dark."""
    return isinstance(value, str | os.PathLike) and bool(_MASK.fullmatch(os.fspath(value).strip()))


def _from_file(name: str) -> str:
    """The WKT for a file. That of a mask is in pixels from the image's centre, with y upwards."""
    mask = _MASK.fullmatch(name)
    if not mask and re.search(r"::\w+$", name):
        raise InputError("only ::bright or ::dark may follow the name, and only that of a mask")
    path = Path(mask[1] if mask else name).expanduser()
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        raise InputError(f"there is no file {str(path)[:200]}; paths start at {Path.cwd()}")
    status = path.stat()
    if mask:
        version = status.st_mtime_ns, status.st_size
        return trace(path.absolute(), (mask[2] or "").lower(), version)
    if path.suffix.lower() not in (".wkt", ".txt") or status.st_size > 4 * MOST_CHARACTERS:
        raise InputError(f"{path} is neither a PNG or TIFF mask nor a short .wkt file; convert it")
    from velalign.base.text import decode

    text = " ".join(re.sub(r'"|SRID=\d+;', "", decode(path.read_bytes())).split())
    polygons = re.split(r"(?i)(?<=\)) (?=(?:MULTI)?POLYGON)", text)  # one on each line
    return f"GEOMETRYCOLLECTION ({', '.join(polygons)})" if len(polygons) > 1 else text


def as_wkt(value: Any, name: str) -> str:
    """A polygon as text, from text, a file or shapely. That of a mask is in pixels."""
    value = getattr(value, "wkt", value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"must be a polygon such as {EXAMPLE}, or a PNG or TIFF mask", name)
    text = os.fspath(value).strip()
    try:
        if re.search(r"\.[A-Za-z]{3,4}(::\w+)?$", text):
            text = _from_file(text)
        polygon_of(text)
    except InputError as error:
        raise InputError(error.reason, name) from None
    return text


@lru_cache(maxsize=32)
def polygon_of(wkt: str) -> Any:
    """The shapely polygon. Refuses any but a valid one of a size that can be simulated."""
    import shapely

    if len(wkt) > MOST_CHARACTERS:
        raise InputError(f"is over {MOST_CHARACTERS:,} characters long; simplify it")
    try:
        if not re.match(r"((MULTI)?POLYGON|GEOMETRYCOLLECTION)\b", wkt, re.IGNORECASE):
            raise ValueError("it is no POLYGON or MULTIPOLYGON")
        if wkt.upper().count("GEOMETRYCOLLECTION") > 1:
            raise ValueError("it has a collection inside another")
        with np.errstate(all="ignore"):
            polygon = _polygons_in(shapely.from_wkt(wkt))
    except (shapely.errors.ShapelyError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"cannot read {wkt[:40]!r} ({str(error).strip()[:120]}); write it in quotes, and end "
            f"each ring where it starts, as in {EXAMPLE}"
        ) from None
    corners = shapely.get_coordinates(polygon)
    if len(corners) > MOST_CORNERS:
        raise InputError(
            f"has {len(corners):,} corners, and the limit is {MOST_CORNERS:,}; smooth it"
        )
    if polygon.is_empty or not (np.abs(corners) <= FURTHEST_CORNER).all():
        raise InputError(f"must have corners, and all within ±{FURTHEST_CORNER:g}")
    if all(part.is_valid for part in shapely.get_parts(polygon)):
        return shapely.union_all(shapely.get_parts(polygon))  # parts may touch or overlap
    raise InputError(
        f"is no valid polygon ({shapely.is_valid_reason(polygon)}); list each ring's corners in "
        "order, and keep the holes inside"
    )


def _polygons_in(geometry: Any) -> Any:
    """In two dimensions, and without a collection's lines or EMPTY rings, on which GEOS crashes."""
    import shapely

    polygons = []
    for part in shapely.get_parts(shapely.get_parts(geometry)):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            outer, *holes = map(shapely.get_coordinates, shapely.get_rings(part))
            polygons.append(shapely.Polygon(outer, [hole for hole in holes if len(hole)]))
    return shapely.MultiPolygon(polygons)
