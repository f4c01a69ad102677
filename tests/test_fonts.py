"""Names in any script are drawn with an installed font, or there is one warning."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.image import imread

from velalign.plotting import style


def font_of_one_black_square(path, character):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in (0, 1000), (1000, 1000), (1000, 0):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(character): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def ink(path, text):
    figure = style.new_figure(1, 1)
    figure.text(0.1, 0.1, text, fontsize=36)
    style.save(figure, [path], dpi=72)
    return (imread(path)[..., 0] < 0.5).sum()


def test_an_installed_font_is_used_and_a_missing_one_is_named(tmp_path, monkeypatch):
    installed = [font_of_one_black_square(tmp_path / "square.ttf", "对")]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert ink(tmp_path / "a.png", "对") == pytest.approx(36**2, rel=0.1)
    with pytest.warns(UserWarning, match="no installed font has 照,") as caught:
        ink(tmp_path / "b.png", "τ 对照")
    assert [each.category for each in caught].count(UserWarning) == 1
