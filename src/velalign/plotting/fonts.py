"""Fonts for the characters that the figures' own font lacks, such as a condition's Chinese name."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_MATHS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")


@contextmanager
def covered(figure: Figure) -> Iterator[None]:
    """Draw `figure` in this block with the installed fonts that it needs, or with one warning."""
    texts = figure.findobj(Text)
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {text: _lacking(usual, set(_MATHS.sub("", text.get_text()))) for text in texts}
    families, boxes = _families_for(set().union(*lacking.values()))
    for text in texts:
        if lacking[text]:
            own = text.get_fontfamily()
            # Beside mathematics, matplotlib uses the first font alone.
            is_maths = _MATHS.search(text.get_text())
            text.set_fontfamily([*families, *own] if is_maths else [*own, *families])
    if boxes:
        warnings.warn(
            f"no installed font has {' '.join(sorted(boxes)[:12])}, so the figure shows boxes; "
            "install one that does, such as Noto Sans CJK, then delete the figure and run again",
            stacklevel=3,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _lacking(font: FT2Font, characters: set[str]) -> set[str]:
    return {
        each for each in characters if each.isprintable() and not font.get_char_index(ord(each))
    }


def _families_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """Few families that together have the characters, and the characters that none has."""
    if not characters:
        return [], set()
    found = []
    # matplotlib's own list is cached, and would miss a font that was installed since.
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            # The Last Resort font has every character, as a box.
            if font.scalable and "lastresort" not in font.family_name.casefold().replace(" ", ""):
                has = characters - _lacking(font, characters)
                is_plain = font.style_name in ("Regular", "Book"), "Sans" in font.family_name
                found.append((has, is_plain, path, font.family_name))
    families = []
    while found and characters:
        has, _, path, family = max(found, key=lambda each: (len(each[0] & characters), each[1]))
        if not has & characters:
            break
        font_manager.fontManager.addfont(path)
        families.append(family)
        characters = characters - has
    return families, characters
