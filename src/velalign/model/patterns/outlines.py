"""From what a user gives as `shape` to WKT, the text that a model keeps in place of her file."""

import os
import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.model.declaration import LARGEST
from velalign.model.parameters import blaming

MASK_SUFFIXES = (".png", ".tif", ".tiff")
MOST_CORNERS, MOST_CHARACTERS = 20_000, 1_000_000
MOST_PIXELS, TRACED_PIXELS = 4096**2, 2048**2  # a larger mask is averaged down to the second
MOST_EDGE_PIXELS = 200_000
# In pixels. Together they take the stairs out of a slanted edge, on which cells would catch.
SMOOTHING, TOLERANCE = 1.0, 0.25
EXAMPLE = "'POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))'"


def names_a_mask(value: Any) -> bool:
    """Whether `value` is the name of an image."""
    is_name = isinstance(value, str | os.PathLike)
    return is_name and os.fspath(value).strip().lower().endswith(MASK_SUFFIXES)


def as_wkt(value: Any, name: str) -> str:
    """A polygon as text, from text, a file or shapely. That of a mask is in pixels."""
    value = getattr(value, "wkt", value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"must be a polygon such as {EXAMPLE}, or a PNG or TIFF mask", name)
    text = os.fspath(value).strip()
    with blaming(name):
        if re.search(r"\.[A-Za-z]{3,4}$", text):
            text = _from_file(Path(text).expanduser())
        polygon_of(text)
    return text


def _from_file(path: Path) -> str:
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        raise InputError(f"there is no file {str(path)[:200]}; paths start at {Path.cwd()}")
    if names_a_mask(path):
        status = path.stat()
        return _traced(path.absolute(), status.st_mtime_ns, status.st_size)
    if path.suffix.lower() not in (".wkt", ".txt") or path.stat().st_size > 4 * MOST_CHARACTERS:
        raise InputError(f"{path} is neither a PNG or TIFF mask nor a short .wkt file; convert it")
    from velalign.base.text import decode

    return " ".join(decode(path.read_bytes()).split())


@lru_cache(maxsize=32)
def polygon_of(wkt: str) -> Any:
    """The shapely polygon. Refuses any but a valid one of a size that can be simulated."""
    import shapely

    if len(wkt) > MOST_CHARACTERS:
        raise InputError(f"is over {MOST_CHARACTERS:,} characters long; simplify it")
    try:
        if not re.match(r"(MULTI)?POLYGON\b", wkt, re.IGNORECASE):
            raise ValueError("it is no POLYGON or MULTIPOLYGON")
        with np.errstate(all="ignore"):
            polygon = shapely.force_2d(shapely.from_wkt(wkt))
    except (shapely.errors.ShapelyError, ValueError) as error:
        raise InputError(
            f"cannot read {wkt[:40]!r} ({str(error).strip()[:120]}); write it in quotes, and end "
            f"each ring where it starts, as in {EXAMPLE}"
        ) from None
    corners = shapely.get_coordinates(polygon)
    if len(corners) > MOST_CORNERS:
        raise InputError(
            f"has {len(corners):,} corners, and the limit is {MOST_CORNERS:,}; smooth it"
        )
    if polygon.is_empty or not (np.abs(corners) <= LARGEST).all():
        raise InputError(f"must have corners, and all within ±{LARGEST:g}")
    if all(part.is_valid for part in shapely.get_parts(polygon)):
        return shapely.union_all(shapely.get_parts(polygon))  # parts may touch or overlap
    raise InputError(
        f"is no valid polygon ({shapely.is_valid_reason(polygon)}); list each ring's corners in "
        "order, and keep the holes inside"
    )


def _brightness(path: Path) -> np.ndarray:
    """With the first row at the top. What is transparent is dark."""
    from PIL import Image, ImageOps

    too_large = InputError(f"{path} has over 4096 × 4096 pixels; shrink it, and raise pixel_size")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, formats=("PNG", "TIFF")) as file,
        ):
            if file.width * file.height > MOST_PIXELS:
                raise too_large
            if getattr(file, "n_frames", 1) > 1:
                raise InputError(f"{path} is a stack of images; save one of them as the mask")
            image = ImageOps.exif_transpose(file)
            if image.has_transparency_data:
                black = Image.new("RGBA", image.size, "black")
                image = Image.alpha_composite(black, image.convert("RGBA"))
            return np.asarray(image.convert("F"))
    except Image.DecompressionBombError:
        raise too_large from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({error}); save it as a PNG") from None


@lru_cache(maxsize=8)
def _traced(path: Path, *_version: int) -> str:
    """The outline of a mask's bright part, in pixels from the image's centre, with y upwards."""
    import contourpy
    import shapely
    from scipy import ndimage

    brightness = np.nan_to_num(_brightness(path))[::-1]
    darkest, brightest = brightness.min(), brightness.max()
    inside = brightness >= darkest / 2 + brightest / 2
    if darkest == brightest <= 0:
        raise InputError(f"{path} is all dark; draw the pattern bright, on a dark ground")
    edge = np.count_nonzero(np.diff(inside, axis=0)) + np.count_nonzero(np.diff(inside, axis=1))
    if edge > MOST_EDGE_PIXELS:
        raise InputError(f"{path} is too speckled or intricate for a mask; smooth and threshold it")

    stride, margin = 1 if inside.size <= TRACED_PIXELS else 2, 4
    smooth = ndimage.gaussian_filter(np.pad(inside, margin).astype(np.float32), SMOOTHING)
    y, x = (np.arange(size) - (size - 1) / 2 for size in smooth.shape)
    tracer = contourpy.contour_generator(
        x[::stride], y[::stride], smooth[::stride, ::stride], fill_type="OuterOffset"
    )
    parts = []
    for corners, ring_starts in zip(*tracer.filled(0.5, 2), strict=True):
        outer, *holes = np.split(corners, ring_starts[1:-1])
        parts.append(shapely.Polygon(outer, holes))
    if not parts:
        raise InputError(f"{path} has no bright part over two pixels wide; draw it larger")
    outline = shapely.simplify(shapely.MultiPolygon(parts), TOLERANCE)
    return shapely.to_wkt(shapely.set_precision(outline, 0.01), rounding_precision=2)
