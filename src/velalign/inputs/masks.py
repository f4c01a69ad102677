"""Tracing the outline of the pattern in a PNG or TIFF mask.

The outline names the mask's runs, so it follows from the pixels by whole numbers and plain
arithmetic, and never from the version of a library.
"""

import logging
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np

from velalign.base.errors import InputError

MOST_PIXELS = 4096**2
TRACED_PIXELS = 2048**2  # of a larger mask, every second row and column is traced
MOST_EDGE_PIXELS = 200_000
# Together they take the stairs out of a slanted edge, on which cells would catch.
SMOOTHING = (1, 4, 6, 4, 1)  # a standard deviation of one pixel
TOLERANCES = (0.25, 0.1, 0.0)  # in pixels; the first that keeps a part's rings apart is used
HALF_WAY = sum(SMOOTHING) ** 2 / 2 - 0.25  # no smoothed pixel lies exactly on it
FLAT_SHARE = 0.3  # of dim pixels; with more in even patches they are labels, and no blurred rim


def _check_size(path: Path, pixels: int, images: int) -> None:
    if pixels > MOST_PIXELS:
        raise InputError(f"{path} has over 4096 × 4096 pixels; shrink it, and raise pixel_size")
    if images > 1:
        raise InputError(f"{path} is a stack of images; save one of them as the mask")


def _png(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Brightness and opacity. A palette's order is arbitrary here, so its colours count."""
    from PIL import ImageOps, PngImagePlugin

    with PngImagePlugin.PngImageFile(path) as file:
        _check_size(path, file.width * file.height, file.n_frames)
        image = ImageOps.exif_transpose(file)
    if image.mode.startswith("I"):  # 16 bits, which a conversion would clip
        values = np.asarray(image)
        return values, values != image.info.get("transparency", -1)
    if not image.has_transparency_data:
        return np.asarray(image.convert("F" if image.mode in ("RGB", "P") else "L")), None
    grey, alpha = image.convert("RGBA").convert("LA").split()
    return np.asarray(grey), np.asarray(alpha)


def _tiff(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """The stored values, whatever table of colours shows them, and opacity."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # It logs what it then raises.
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        images = sum(not each.aspage().is_reduced for each in file.pages[:8])
        images = max(images, page.imagedepth, (file.imagej_metadata or {}).get("images", 1))
        _check_size(path, page.imagewidth * page.imagelength, images)
        colours = page.samplesperpixel - len(page.extrasamples)
        if page.samplesperpixel > 4 or colours == 2:
            raise InputError(f"{path} has several channels; save one of them as the mask")
        samples = np.atleast_3d(page.asarray())
        if page.axes.startswith("S"):
            samples = np.moveaxis(samples, 0, -1)
        orientation = page.tags.valueof("Orientation", 1)
    if orientation > 4:
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    values = samples[..., :colours].sum(axis=-1, dtype=np.float32)
    if page.photometric == tifffile.PHOTOMETRIC.SEPARATED:  # amounts of ink
        values = -values
    return values, samples[..., colours] if page.extrasamples else None


def _pixels(path: Path) -> np.ndarray:
    """With the first row at the top. What is transparent is as dark as can be."""
    try:
        with path.open("rb") as file:
            read = _png if file.read(4) == b"\x89PNG" else _tiff
        with warnings.catch_warnings(action="ignore"):
            values, opacity = read(path)
    except InputError:
        raise
    except Exception as error:  # each codec has errors of its own
        raise InputError(f"{path} cannot be read ({str(error)[:150]}); save it as a PNG") from None
    values = np.nan_to_num(values.astype(np.float32, copy=False), posinf=0, neginf=0)
    if opacity is None or opacity.min() == opacity.max():
        return values
    values *= opacity
    return values if values.any() else opacity.astype(np.float32)  # black on nothing


def _brighter_than_the_ground(values: np.ndarray) -> np.ndarray:
    """What is over half way to the brightest value or, in an image of labels, to the dimmest."""
    inner = values[1:-1, 1:-1]
    is_flat = (inner == values[:-2, 1:-1]) & (inner == values[2:, 1:-1])
    is_flat &= (inner == values[1:-1, :-2]) & (inner == values[1:-1, 2:])
    level = values.min() / 2 + values.max() / 2
    ground = inner.min(where=is_flat, initial=np.inf)
    is_dim = (inner > ground) & (inner <= level)
    if np.count_nonzero(is_dim & is_flat) > FLAT_SHARE * np.count_nonzero(is_dim):
        level = ground / 2 + inner.min(where=is_dim & is_flat, initial=np.inf) / 2
    return values >= level


def _inside(path: Path, side: str) -> np.ndarray:
    """Which pixels are the pattern."""
    values = _pixels(path)
    if side == "dark" and values.min() == values.max() > 0:
        raise InputError(f"{path} is all bright, so it has no dark part to take")
    if side != "dark" and values.min() == values.max() <= 0:
        raise InputError(f"{path} is all dark; draw the pattern bright, on a dark ground")
    inside = _brighter_than_the_ground(-values if side == "dark" else values)
    has_bright_border = inside[[0, -1]].all() and inside[:, [0, -1]].all()
    if has_bright_border and not inside.all() and not side:
        raise InputError(
            f"the whole border of {path} is bright, and so inside; for the dark part write "
            f"{path.name}::dark, and if the bright surround is the pattern, {path.name}::bright"
        )
    edge = np.count_nonzero(np.diff(inside, axis=0)) + np.count_nonzero(np.diff(inside, axis=1))
    if edge > MOST_EDGE_PIXELS:
        raise InputError(f"{path} is too speckled or intricate for a mask; smooth and threshold it")
    return inside


def _contours(inside: np.ndarray) -> list[list[np.ndarray]]:
    """The closed rings of each part, the outer one first, in whole thousandths of a pixel."""
    import contourpy
    from scipy import ndimage

    smooth = np.pad(inside[::-1], 4).astype(np.uint16)
    for axis in (0, 1):
        smooth = ndimage.correlate1d(smooth, SMOOTHING, axis)
    stride = 1 if inside.size <= TRACED_PIXELS else 2
    y, x = (np.arange(size) - (size - 1) / 2 for size in smooth.shape)
    tracer = contourpy.contour_generator(
        x[::stride], y[::stride], smooth[::stride, ::stride], fill_type="OuterOffset"
    )
    return [
        np.split(np.rint(1000 * corners).astype(np.int64), ring_starts[1:-1])
        for corners, ring_starts in zip(*tracer.filled(HALF_WAY, 4 * HALF_WAY), strict=True)
    ]


def _simplified(ring: np.ndarray, tolerance: float) -> list[list[float]]:
    """By Douglas and Peucker's method, from the leftmost corner. The result is in pixels."""
    first = np.lexsort(ring[:-1].T[::-1])[0]
    ring = np.concatenate([ring[first:-1], ring[: first + 1]])
    furthest = int(((ring - ring[0]) ** 2).sum(axis=1).argmax())
    kept = {0, furthest, len(ring) - 1}
    stretches = [(0, furthest), (furthest, len(ring) - 1)]
    while stretches:
        start, end = stretches.pop()
        offsets = ring[start : end + 1] - ring[start]
        chord = offsets[-1]
        squared = max(chord @ chord, 1)
        along = offsets @ chord
        overshoot = (along - along.clip(0, squared)).astype(float)
        across = (offsets @ [chord[1], -chord[0]]).astype(float)
        distances = np.sqrt((across**2 + overshoot**2) / squared)
        if distances.max() > 1000 * tolerance and end > start + 1:
            middle = start + int(distances.argmax())
            kept.add(middle)
            stretches += [(start, middle), (middle, end)]
    return (ring[sorted(kept)] / 1000).tolist()


@lru_cache(maxsize=8)
def trace(path: Path, side: str, version: object) -> str:
    """The outline as WKT, in pixels from the image's centre and with y upwards.

    `side` is "bright" or "dark" for the part that is the pattern, or empty if the user gave none.
    `version` must change with the file, as the result is cached.
    """
    import shapely

    parts = []
    for rings in _contours(_inside(path, side)):
        for tolerance in TOLERANCES:
            outer, *holes = (_simplified(ring, tolerance) for ring in rings)
            holes = sorted(hole for hole in holes if len(hole) > 3)
            if len(outer) <= 3:  # a speck
                break
            if shapely.Polygon(outer, holes).is_valid:
                parts.append([outer, *holes])
                break
        else:
            raise InputError(f"{path} has parts that barely touch; draw them apart, or join them")
    if not parts:
        raise InputError(f"{path} has no bright part over two pixels wide; draw it larger")
    return "MULTIPOLYGON " + _bracketed(sorted(parts))


def _bracketed(items: list) -> str:
    if isinstance(items[0], float):
        return f"{items[0]} {items[1]}"
    return f"({', '.join(map(_bracketed, items))})"
