"""What the figures of a study share: reading its tables, and a panel for each quantity."""

import math
import string
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from velalign.base.estimate import Estimate
from velalign.base.files import spreadsheet_text
from velalign.plotting import marks, style
from velalign.tracks.page import drawing
from velalign.tracks.quantities import QUANTITIES
from velalign.tracks.wording import amount

KINDS = ("confined", "free")
PANEL_HEIGHT, AXIS_ROOM, CONDITION_WIDTH = 1.85, 0.5, 0.62  # in inches
MODEL_LABELS = {
    "speed": "speed $v_0$",
    "persistence_time": "persistence time $P$",
    "tau": r"$\tau = T/P$",
    "alignment_time": "alignment time $T$",
}


def read(path: Path) -> pd.DataFrame:
    """One of a study's tables, in which names such as NA and 010 stay names."""
    texts = dict.fromkeys(["condition", "against", "replicate", "unit", "note"], str)
    table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    for column in texts.keys() & set(table):
        table[column] = table[column].fillna("").map(_as_typed)
    return table


def _as_typed(cell: str) -> str:
    """Without the mark that kept a spreadsheet from running it."""
    if cell and spreadsheet_text(cell[1:]) == cell:
        return cell[1:]
    return cell


def name_label(name: str, width: int) -> str:
    """A user's `name` as plain text, in lines of `width` characters."""
    return style.literal(textwrap.fill(name, width, max_lines=4, placeholder="…"))


def estimate_in(row: Any, column: str = "value") -> Estimate:
    """A table row's estimate. A bound is open on one side, even where it has no interval."""
    value = getattr(row, column)
    if row.bound == "upper":
        return Estimate(value, 0.0, value)
    if row.bound == "lower":
        return Estimate(value, value, math.inf)
    return Estimate(value, row.ci_low, row.ci_high)


def worth_drawing(means: pd.DataFrame) -> list[str]:
    """The quantities of which some condition has a value or a bound, with the measures first."""
    counts = means[means["value"].notna()].groupby("quantity").size()
    measures = [
        f"measured.{kind}.{key}"
        for key in ("speed", "straightness", "direction_time")
        for kind in KINDS
    ]
    measures += ["measured.persistence_ratio", "measured.confined.counted_reversal_rate"]
    for kind in KINDS:
        diffusivity, exponent = f"measured.{kind}.diffusivity", f"measured.{kind}.msd_exponent"
        used = means[means["quantity"].isin([diffusivity, exponent])].groupby("quantity")
        replicates = used["n_replicates"].sum()
        all_settled = replicates.get(diffusivity, 0) == replicates.get(exponent, 0)
        measures.append(diffusivity if all_settled else exponent)
    measures.append("measured.confined.run_length")
    return [quantity for quantity in [*measures, *MODEL_LABELS] if quantity in counts]


def grid_shape(n_panels: int, n_conditions: int) -> tuple[int, int, float]:
    """The rows and columns for so many panels, and the figure's width in inches."""
    panel_width = AXIS_ROOM + CONDITION_WIDTH * max(n_conditions, 2)
    columns = max(int(style.PAGE / panel_width), 1)
    return max(math.ceil(n_panels / columns), 1), columns, max(style.PAGE, panel_width)


def panel_grid(figure: Figure | SubFigure, count: int, rows: int, columns: int) -> list[Axes]:
    """`count` panels in reading order, with none left empty."""
    grid = figure.add_gridspec(rows, columns)
    return [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]


def frame_panel(axes: Axes, means: pd.DataFrame, shown: pd.DataFrame, time_unit: str) -> None:
    """Label and scale `axes` for one quantity: with `means` by condition, and all rows `shown`."""
    first = means.iloc[0]
    quantity = first["quantity"]
    name = MODEL_LABELS.get(quantity, QUANTITIES[quantity].label)
    if quantity.endswith(".straightness"):
        name += f" over {style.literal(amount(first['window'], time_unit))}"
    if quantity == "measured.persistence_ratio":
        name = "ratio of direction times"
    label = drawing.label(name, first["unit"])
    axes.set_ylabel(label.replace(" (", "\n(") if len(label) > 27 else label, fontsize=7)
    # A very long interval would flatten all the points, so it runs off the top as an arrow.
    values = shown["value"].dropna()
    tops = shown["ci_high"][np.isfinite(shown["ci_high"])]
    needed = max([*tops, *(2 * values[shown["bound"] == "lower"]), values.max()])
    axes.set_ylim(0, 1.06 * min(needed, 2 * values.max()))
    axes.set_xlim(-0.5, len(means) - 0.5)
    axes.set_xticks(range(len(means)), [name_label(name, 11) for name in means["condition"]])
    axes.tick_params(labelsize=7)


def title_panel(axes: Axes, index: int, quantity: str, pad: float = 6) -> None:
    """The letter of panel number `index`, and whose `quantity` it holds. `pad` is in points."""
    subject = "the model"
    if quantity == "measured.persistence_ratio":
        subject = "confined over free"
    elif quantity.startswith("measured."):
        subject = f"{quantity.split('.')[1]} cells"
    marks.title(axes, string.ascii_uppercase[index], subject)
    axes.set_title(axes.get_title("left"), pad=pad, fontsize=8)


def draw_mean(axes: Axes, x: float, row: Any, colour: str = style.BLACK) -> None:
    """A condition's mean with its interval, or a word where it has none."""
    found = estimate_in(row)
    drawing.interval(axes, x, found, colour, marker="D", markersize=4)
    if not math.isnan(found.ci_low):
        return
    # A bare point would look like the surest of all.
    lacking = "no estimate" if math.isnan(found.value) else "no interval"
    axes.annotate(
        lacking,
        xy=(x, 0),
        xycoords=axes.get_xaxis_transform(),
        xytext=(4, 3),
        textcoords="offset points",
        rotation=90,
        ha="left",
        va="bottom",
        color=style.GREY,
        size=6,
    )
