"""Polygons and masks as patterns."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
import tifffile
from PIL import ExifTags, Image, ImageFilter, ImageOps

from velalign import InputError, Model, Run
from velalign.cli import main
from velalign.simulation.streams import starting_state

CASES = Path(__file__).with_name("masks")
SQUARE = "POLYGON ((10 20, 16 20, 16 26, 10 26, 10 20))"
OUTLINE_OF_A_BOX = (
    "MULTIPOLYGON (((-6.003 -1.5, -5.5 -3.347, -4.5 -3.914, 4.5 -3.914, 5.347 -3.5, 5.914 -2.5, "
    "5.914 2.5, 5.5 3.347, 4.5 3.914, -4.5 3.914, -5.347 3.5, -5.914 2.5, -6.003 -1.5)))"
)
TWO_PARTS = (
    "MULTIPOLYGON (((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1)), "
    "((6 0, 8 0, 8 2, 6 2, 6 0)))"
)


def shaped(shape, **settings):
    return Model(**{"tau": 1, "geometry": "shape", "shape": shape, "radius": 0.1, **settings})


def letter_l():
    """Its foot is at the bottom of the picture, and points right."""
    pixels = np.zeros((100, 60), np.uint8)
    pixels[10:90, 10:30] = pixels[70:90, 10:50] = 255
    return pixels


def starts(model, replicas):
    state = starting_state(Run(model=model, time=replicas, replicas=replicas), range(replicas))
    return state["x"], state["y"]


def test_any_two_of_cells_density_and_size_give_the_third():
    assert shaped(SQUARE, radius=0.5, density=0.5).cells == round(0.5 * 36 / (math.pi / 4))
    assert shaped(SQUARE, radius=0.5, density=0.5, pixel_size=2).cells == 92
    assert shaped(SQUARE, cells=50, density=0.3).filling == pytest.approx(0.3)


@pytest.mark.parametrize("cells", [1, 30, 250])
def test_cells_start_inside_and_all_over(cells):
    x, y = starts(shaped(TWO_PARTS, cells=cells), replicas=600 // cells)
    assert shapely.intersects_xy(shapely.from_wkt(TWO_PARTS).buffer(-0.099), x, y).all()
    room_share = 1.8**2 / (1.8**2 + 3.8**2 - 2.2**2)
    assert np.mean(x > 5) == pytest.approx(room_share, abs=0.07)
    assert len(set(zip(x[:cells], y[:cells], strict=True))) == cells


def noise(shape):
    return np.random.default_rng(3).integers(0, 40, shape, np.uint8)


def labelled(pixels):
    """In bands of ten rows, of which most have small numbers."""
    return (pixels > 0) * (np.arange(100, dtype=np.uint16)[:, None] // 10) ** 5


def as_rgba(pixels):
    return Image.fromarray(np.dstack([np.full_like(pixels, 255)] * 3 + [pixels]))


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("l.png", Image.fromarray),
        ("bits.PNG", lambda pixels: Image.fromarray(pixels > 0)),
        ("ones.tif", lambda pixels: Image.fromarray(pixels // 255)),
        ("deep.tiff", lambda pixels: Image.fromarray(pixels.astype(np.uint16) * 9 + 300)),
        ("float.tif", lambda pixels: Image.fromarray(pixels / np.float32(255))),
        ("colour.png", lambda pixels: Image.fromarray(pixels).convert("RGB")),
        ("palette.png", lambda pixels: Image.fromarray(pixels).convert("P")),
        ("transparent.png", as_rgba),
        ("transparent.tif", as_rgba),
        ("black_on_nothing.png", lambda pixels: Image.fromarray(np.dstack([0 * pixels, pixels]))),
        ("soft.png", lambda pixels: Image.fromarray(pixels).filter(ImageFilter.GaussianBlur(0.7))),
        ("noisy.png", lambda pixels: Image.fromarray(pixels // 2 + noise(pixels.shape))),
        ("labels.png", lambda pixels: Image.fromarray(labelled(pixels))),
        ("colours.tif", lambda pixels: Image.fromarray(np.dstack([0 * pixels] * 2 + [pixels]))),
    ],
)
def test_a_mask_is_centred_with_y_upwards_however_it_was_saved(tmp_path, name, image):
    image(letter_l()).save(tmp_path / name)
    assert_is_the_letter(tmp_path / name)


def assert_is_the_letter(mask):
    outline = shaped(mask, pixel_size=0.1).pattern.room(0.0)
    drawn = shapely.from_wkt("POLYGON ((-2 -4, 2 -4, 2 -2, 0 -2, 0 4, -2 4, -2 -4))")
    assert outline.symmetric_difference(drawn).area < 0.02 * drawn.area
    assert outline.hausdorff_distance(drawn) < 0.12


@pytest.mark.parametrize("name", ["turned.png", "turned.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_mask_is_turned_as_its_tag_says(tmp_path, name, orientation):
    """The stored pixels are the ones that Pillow turns into the letter."""
    tags = Image.Exif()
    tags[ExifTags.Base.Orientation] = {6: 8, 8: 6}.get(orientation, orientation)
    letter = Image.fromarray(letter_l())
    letter.info["exif"] = tags.tobytes()
    stored = Image.fromarray(np.asarray(ImageOps.exif_transpose(letter)))
    tags[ExifTags.Base.Orientation] = orientation
    stored.save(tmp_path / name, exif=tags)
    assert_is_the_letter(tmp_path / name)


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", "tiff_adobe_deflate", "group4"])
def test_a_tiff_may_be_compressed(tmp_path, compression):
    Image.fromarray(letter_l() > 0).save(tmp_path / "l.tif", compression=compression)
    assert_is_the_letter(tmp_path / "l.tif")


@pytest.mark.parametrize(
    ("pixels", "how"),
    [
        (letter_l() > 0, {}),
        (letter_l(), {"photometric": "miniswhite"}),
        (letter_l().astype(np.int64), {}),
        (letter_l()[None], {}),
        (np.stack([letter_l()] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_a_tiffs_stored_values_count(tmp_path, pixels, how):
    tifffile.imwrite(tmp_path / "l.tif", pixels, **how)
    assert_is_the_letter(tmp_path / "l.tif")


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("three_labels.png", 2100),
        ("three_labels_palette.tif", 2100),
        ("transparent_16_bit.png", 6061),
        ("red_on_white_palette.png::dark", 800),
        ("red_on_white_palette.png::bright", 5200),
    ],
)
def test_masks_have_their_areas(name, area):
    found = shaped(CASES / name, pixel_size=1).pattern.room(0.0).area
    assert found == pytest.approx(area, rel=0.03)  # smoothing rounds the corners


def test_a_masks_outline_is_the_same_text_under_any_library(tmp_path):
    Image.fromarray(np.pad(np.ones((8, 12), bool), 3)).save(tmp_path / "box.png")
    assert shaped(tmp_path / "box.png", pixel_size=1).shape == OUTLINE_OF_A_BOX


@pytest.mark.parametrize(
    "text",
    [
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 9 0, 9 6, 0 6, 0 0)), POINT (1 1))",
        "POLYGON ((0 0, 9 0, 9 6, 0 6, 0 0), EMPTY)",
        "MULTIPOLYGON (EMPTY, ((0 0, 9 0, 9 6, 0 6, 0 0), EMPTY))",
        "POLYGON Z ((0 0 1, 9 0 1, 9 6 1, 0 6 1, 0 0 1))",
    ],
)
def test_a_polygon_may_come_with_what_has_no_area(text):
    assert shaped(text).pattern.room(0.0).area == 54


def test_a_file_may_have_a_polygon_on_each_line(tmp_path):
    lines = f'"{SQUARE}"\r\nSRID=0;{TWO_PARTS}\r\n'
    (tmp_path / "shape.wkt").write_bytes(lines.encode("utf-8-sig"))
    assert shaped(tmp_path / "shape.wkt").pattern.room(0.0).area == 36 + 16


@pytest.mark.slow
def test_simulate_prints_the_area_and_the_parts(tmp_path, capsys):
    options = ["--tau=1", "--geometry=shape", "--radius=0.1", "--time=1", "--shape", TWO_PARTS]
    main(["simulate", *options, "--out", str(tmp_path / "run")])
    assert "an area of 16 (v0 P)², in 2 parts" in capsys.readouterr().out


def test_a_model_holds_its_mask_and_notices_an_edit(tmp_path):
    Image.fromarray(letter_l()).save(mask := tmp_path / "mask.png")
    run = Run(model=shaped(mask, pixel_size=0.1), time=1)
    doubled = shaped(mask, pixel_size=0.2)
    Image.fromarray(letter_l()[::-1]).save(mask)
    assert shaped(mask, pixel_size=0.1) != run.model
    mask.unlink()
    assert Run.from_dict(json.loads(run.to_json())) == run
    assert dataclasses.replace(run.model, pixel_size=0.2) == doubled


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        (None, {}, "shape: is needed"),
        (SQUARE, {"geometry": "box", "length": 3}, "shape: is for a shape"),
        ("POLYGON ((0 0, 1 0, 1 1))", {}, "end each ring where it starts"),
        ("LINESTRING (0 0, 1 1)", {}, "no POLYGON"),
        ("POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", {}, "Self-intersection"),
        ("POLYGON ((0 0, nan 1, 1 0, 0 0))", {}, "must have corners"),
        ("POLYGON EMPTY", {}, "must have corners"),
        (shapely.Point(0, 0).buffer(1, 5100), {}, "20,401 corners"),
        ("nowhere.png", {"pixel_size": 1}, "there is no file nowhere.png"),
        (SQUARE, {"radius": 3.1}, "radius: a cell of radius 3.1 cannot fit"),
        (SQUARE, {"radius": 1, "cells": 30}, "cells: 30 cells.*cannot fit"),
    ],
)
def test_bad_shapes_are_refused(shape, settings, message):
    with pytest.raises(InputError, match=message):
        shaped(shape, **settings)


@pytest.mark.parametrize(
    ("pixels", "settings", "message"),
    [
        (letter_l(), {}, "pixel_size: is needed for a mask"),
        (255 - letter_l(), {"pixel_size": 1}, "whole border.*mask.png::dark"),
        (np.zeros((9, 9), np.uint8), {"pixel_size": 1}, "all dark"),
        (np.eye(30, dtype=bool), {"pixel_size": 1}, "no bright part"),
        (np.zeros((5000, 5000), bool), {"pixel_size": 1}, "over 4096 × 4096"),
        (np.random.default_rng(1).random((600, 600)) > 0.5, {"pixel_size": 1}, "speckled"),
    ],
)
def test_bad_masks_are_refused(tmp_path, pixels, settings, message):
    Image.fromarray(pixels).save(tmp_path / "mask.png")
    with pytest.raises(InputError, match=message):
        shaped(tmp_path / "mask.png", **settings)
