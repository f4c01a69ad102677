"""The one look of every figure."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

from velalign.base.files import atomic, spreadsheet_text
from velalign.plotting.fonts import covered

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = COLOURS
GREY = "#777777"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
ANGLE_TICKS = (r"$-\pi$", r"$-\pi/2$", "$0$", r"$\pi/2$", r"$\pi$")
COLUMN = 3.4  # a journal's widths, in inches
PAGE = 7.0
FONT_SIZE = 8

_SETTINGS: dict[Any, Any] = {
    "axes.labelsize": 9,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "errorbar.capsize": 1.5,
    "font.size": FONT_SIZE,
    "image.cmap": "cividis",
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markeredgewidth": 0.8,
    "lines.markersize": 3.8,
    "pdf.fonttype": 42,
    "savefig.dpi": 250,
}


def new_figure(width: float = COLUMN, height: float = 2.7) -> Figure:
    """An empty figure in the project's style, with its size in inches."""
    mpl.rcParams.update(_SETTINGS)
    return Figure(figsize=(width, height), layout="constrained")


def series(index: int) -> dict[str, Any]:
    """Colour and marker of a series, which differ together so that print in grey works."""
    turn = index // len(COLOURS)
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[(index + turn) % len(MARKERS)],
    }


def as_typed(cell: str) -> str:
    """A user's text from a table, without the ' that kept a spreadsheet from running it."""
    return cell[1:] if cell == spreadsheet_text(cell[1:]) and cell.startswith("'") else cell


def literal(text: str) -> str:
    """A user's text as a label that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, paths: Iterable[Path], dpi: int | None = None) -> None:
    """Write the figure to each path, in the format that its suffix names."""
    with covered(figure):
        for path in paths:
            with atomic(path) as partial:
                figure.savefig(partial, format=path.suffix.lstrip("."), dpi=dpi)
            figure.set_layout_engine("none")  # laying out is slow, so other formats reuse it
