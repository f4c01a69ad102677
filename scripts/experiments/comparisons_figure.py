"""A SuperPlot of each measure: the cells behind their replicates, under the tests between those."""

import math
import string
import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style
from velalign.tracks.comparison import PANELS
from velalign.tracks.comparison.conditions import SHARED
from velalign.tracks.comparison.study import read_back
from velalign.tracks.page import drawing
from velalign.tracks.quantities import MODEL_FREE, QUANTITIES, is_vague
from velalign.tracks.wording import amount

# Without `show`, the first four of these that most replicates have a value of.
USUAL = ("speed", "direction_time", "straightness", "tau", "axis_share", "counted_reversal_rate")
LOGARITHMIC = ("direction_time", "diffusivity")
TITLES = {
    "persistence_ratio": "Direction time, {confined} over {free}",
    "v0": "Model's speed $v_0$",
    "persistence_time": "Model's persistence time $P$",
    "tau": r"Relative alignment time $\tau = T/P$",
    "alignment_time": "Alignment time $T$",
    "reversal_rate": "Model's reversal rate",
}
PANEL_HEIGHT = 2.4  # in inches, without brackets
COLUMN_WIDTH = 0.6  # in inches
LINE_HEIGHT = 8  # of a bracket's text, in points
ONE_LINE = 2.3  # columns, over which a bracket's text fits in one line
SWARM_WIDTH = 0.34  # to either side, in columns
CONDITION_GAP = 0.4  # in columns
LARGE: dict[str, Any] = {"markersize": 6, "markeredgecolor": style.BLACK, "markeredgewidth": 0.5}
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

Places = dict[tuple[str, str], float]  # of each column along x, by condition and quantity


class Tables(NamedTuple):
    """The study's tables, by the names of the rule's inputs."""

    estimates: pd.DataFrame
    replicates: pd.DataFrame
    comparisons: pd.DataFrame
    surfaces: pd.DataFrame
    cells: pd.DataFrame


class Bracket(NamedTuple):
    """A test between the columns at `left` and `right`. Its `bottom` is in points."""

    left: float
    right: float
    text: str
    is_paired: bool
    bottom: float = 0

    @property
    def top(self) -> float:
        """Where the next bracket may begin."""
        return self.bottom + 5 + LINE_HEIGHT * len(self.text.splitlines())


def wrapped(name: str, width: int) -> str:
    """A user's `name` as plain text, in lines of `width` characters."""
    longest = max(map(len, name.split()), default=0)
    return style.literal(
        textwrap.fill(name, max(width, min(longest, 20)), max_lines=4, placeholder="…")
    )


def chosen_panels(replicates: pd.DataFrame, show: list[str]) -> dict[str, list[str]]:
    """For each panel, its quantities of which some replicate has a value or a bound."""
    known = replicates[replicates["value"].notna()]
    if not show:
        has_value = replicates["value"].notna() & replicates["bound"].isna()
        shares = has_value.groupby(replicates["quantity"]).mean()
        measured = set(shares.index[shares > 0.5]) or set(known["quantity"])
        show = [name for name in USUAL if measured & set(PANELS[name])][:4]
    panels = {name: [it for it in PANELS[name] if it in set(known["quantity"])] for name in show}
    for name, quantities in panels.items():
        if not quantities:
            raise InputError(f"no condition has a value of {name}; leave it out", "comparison.show")
    return panels


def column_places(conditions: list[str], quantities: list[str]) -> Places:
    """A condition's surfaces stand side by side."""
    stride = len(quantities) + CONDITION_GAP * (len(quantities) > 1)
    return {
        (condition, quantity): stride * group + index
        for group, condition in enumerate(conditions)
        for index, quantity in enumerate(quantities)
    }


def verdict(row: Any) -> str:
    """A ratio in two lines. It always has its interval and p-value, or the reason for none."""
    if math.isnan(row.ratio):
        return "no ratio"
    if SHARED in row.note:
        return "no test\nshared tracks"
    p_value = getattr(row, "p_adjusted", row.p_value)
    test = {"cells only": "these cells only"}.get(row.test, "no test")
    if not math.isnan(p_value):
        adjusted = "" if p_value == row.p_value else r"$_\mathrm{adj}$"
        test = f"p{adjusted} = {p_value:.2g}, n = {row.n_replicates}"
    if row.bound in ("upper", "lower"):
        sign = {"upper": "at most", "lower": "at least"}[row.bound]
        return f"{sign} {row.ratio:.3g}×\n{test}"
    if math.isnan(row.ci_low):
        return f"{row.ratio:.3g}×\n{test}"
    if is_vague(Estimate(row.ratio, row.ci_low, row.ci_high)):
        return f"{row.ci_low:.2g}× to {row.ci_high:.3g}×\n{test}"
    return f"{row.ratio:.3g}× ({row.ci_low:.3g}–{row.ci_high:.3g})\n{test}"


def brackets(tables: Tables, name: str, places: Places) -> list[Bracket]:
    """From the narrowest up, each as low above the panel as there is room for it."""
    tests = [
        (row, (row.against, row.quantity), (row.condition, row.quantity))
        for row in tables.comparisons.itertuples()
    ]
    for row in tables.surfaces[tables.surfaces["measure"] == name].itertuples():
        free, confined = PANELS[name]
        tests.append((row, (row.condition, free), (row.condition, confined)))
    found = [
        Bracket(places[under], places[over], verdict(row), row.test == "paired")
        for row, under, over in tests
        if under in places and over in places and not math.isnan(row.ratio)
    ]
    stacked: list[Bracket] = []
    for each in sorted(found, key=lambda each: round(abs(each.right - each.left), 6)):
        low, high = sorted(each[:2])
        below = [it.top for it in stacked if min(it[:2]) <= high and low <= max(it[:2])]
        text = each.text.replace("\n", ", ") if high - low > ONE_LINE else each.text
        stacked.append(each._replace(text=text, bottom=max(below, default=0)))
    return stacked


def draw_bracket(axes: Axes, bracket: Bracket) -> None:
    """Above the panel."""
    height = 5 + bracket.bottom
    above = offset_copy(axes.get_xaxis_transform(), axes.figure, y=height, units="points")  # type: ignore[arg-type]
    look: dict[str, Any] = {"color": style.BLACK, "clip_on": False, "transform": above}
    axes.plot(bracket[:2], [1, 1], linewidth=0.6, marker=3, markersize=2.5, **look)
    middle = (bracket.left + bracket.right) / 2
    axes.annotate(
        bracket.text,
        (middle, 1),
        (0, 1.5),
        xycoords=above,
        textcoords="offset points",
        ha="center",
        va="bottom",
        size=6,
    ).set_in_layout(False)


def swarm(heights: np.ndarray) -> np.ndarray:
    """A sideways offset for each point, spread as widely as points are dense at its height."""
    from scipy import ndimage

    counts, edges = np.histogram(heights, 60)
    density = ndimage.gaussian_filter1d(counts.astype(float), 60 / (2 + 2.5 * len(heights) ** 0.25))
    widths = np.interp(heights, (edges[:-1] + edges[1:]) / 2, density / density.max())
    ranks = np.argsort(np.argsort(heights, kind="stable"))
    return SWARM_WIDTH * widths * (2 * (ranks * GOLDEN_RATIO % 1) - 1)


def draw_cells(axes: Axes, x: float, cells: pd.DataFrame, name: str, looks: dict) -> None:
    """In their replicates' colours. One whose track ended before it turned is an arrow."""
    values = cells[name].to_numpy()
    offsets = swarm(np.log(values) if name in LOGARITHMIC else values)
    colours = np.array([looks[replicate]["color"] for replicate in cells["replicate"]])
    is_capped = cells.get(f"{name}_capped", pd.Series(False, cells.index)).to_numpy(bool)
    size = float(np.clip(80 / math.sqrt(len(cells)), 2, 9))
    for marker, rows in ("o", ~is_capped), ("^", is_capped):
        rows = np.flatnonzero(rows)[np.argsort(values[rows])]  # so that no replicate lies on top
        look = {"marker": marker, "alpha": 0.35, "linewidths": 0, "rasterized": len(cells) > 3000}
        axes.scatter(x + offsets[rows], values[rows], size, colours[rows], **look)  # type: ignore[arg-type]


def estimate_in(row: Any) -> Estimate:
    """A table row's estimate."""
    return Estimate(row.value, row.ci_low, row.ci_high)


def draw_mean(axes: Axes, x: float, row: Any) -> None:
    """A bar with its interval, or a word where it has none."""
    found = estimate_in(row)
    bar = {"marker": "_", "markersize": 22, "markeredgewidth": 1.3}
    drawing.interval(axes, x, found, style.BLACK, **bar)
    if math.isnan(found.ci_low):  # a bare bar would look like the surest of all
        lacking = "no estimate" if math.isnan(found.value) else "no interval"
        edge = axes.get_xaxis_transform()
        axes.text(x, 0.01, lacking, transform=edge, ha="center", va="bottom", size=6)


def draw_replicates(
    axes: Axes, rows: pd.DataFrame, places: Places, tests: list[Bracket], looks: dict
) -> None:
    """A large mark for each, joined to its partner where neighbours are tested in pairs."""
    shifts = np.linspace(-SWARM_WIDTH, SWARM_WIDTH, len(looks) + 2)[1:-1]
    for shift, (replicate, look) in zip(shifts, looks.items(), strict=True):
        points = {}
        for row in rows[(rows["replicate"] == replicate) & (replicate != "")].itertuples():
            x = places[row.condition, row.quantity]
            if isinstance(row.bound, str):
                drawing.interval(axes, x + shift, estimate_in(row), look["color"])
            else:
                points[x] = row.value
        axes.plot(np.array([*points]) + shift, [*points.values()], ls="", zorder=3, **look, **LARGE)
        for left, right, _, is_paired, bottom in tests:
            if is_paired and not bottom and left in points and right in points:
                ends = [left + shift, right + shift], [points[left], points[right]]
                axes.plot(*ends, color=look["color"], linewidth=0.6, zorder=1.5)


def scale_axis(axes: Axes, name: str, points: np.ndarray, means: pd.DataFrame) -> None:
    """For all points. A very long interval would flatten them, so it runs off as an arrow."""
    if name in ("straightness", "axis_share"):
        axes.set_ylim(0, 1.03)
        return
    top = min(np.nanmax([points.max(), *means["ci_high"]]), 3 * points.max())
    bottom = max(np.nanmin([points.min(), *means["ci_low"]]), points.min() / 3)
    if name in LOGARITHMIC:
        axes.set(yscale="log", ylim=(bottom / 1.2, top * 1.2))
        axes.yaxis.set_major_formatter("{x:g}")
        marks.plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(0, 1.05 * top)


def label_panel(axes: Axes, places: Places, labels: dict) -> None:
    """Each column's surface, above its condition."""
    conditions = pd.Series(places).groupby(level=0, sort=False).mean()
    n_surfaces = len(places) // len(conditions)
    names = [wrapped(labels["conditions"][name], 11 * n_surfaces) for name in conditions.index]
    kinds = [quantity.split(".")[1] for _, quantity in places if quantity.count(".") == 2]
    surfaces = [wrapped(labels[kind], 11) for kind in kinds]
    axes.set_xlim(-0.6, max(places.values()) + 0.6)
    axes.set_xticks(conditions, names)
    if n_surfaces > 1:
        axes.set_xticks(list(places.values()), surfaces, minor=True)
        lines = max(surface.count("\n") + 1 for surface in surfaces)
        axes.tick_params("x", length=0, pad=7 + 9 * lines)
        axes.tick_params("x", which="minor", labelsize=7)
    elif surfaces:
        axes.set_xlabel(style.literal(labels[kinds[0]]), size=7)


def draw_panel(axes: Axes, tables: Tables, name: str, places: Places, looks: dict) -> None:
    """The cells, the replicates and the means of one measure."""
    quantities = {quantity for _, quantity in places}
    means = tables.estimates[tables.estimates["quantity"].isin(quantities)]
    replicates = tables.replicates[tables.replicates["quantity"].isin(quantities)]
    points = [replicates["value"]]
    if name in MODEL_FREE and name in tables.cells:
        values = tables.cells[name]
        cells = tables.cells[values > 0 if name in LOGARITHMIC else values.notna()]
        for (condition, kind), own in cells.groupby(["condition", "cells"]):
            if (x := places.get((condition, f"measured.{kind}.{name}"))) is not None:
                draw_cells(axes, x, own, name, looks)
                points.append(own[name])
    scale_axis(axes, name, pd.concat(points).dropna().to_numpy(), means)
    draw_replicates(axes, replicates, places, brackets(tables, name, places), looks)
    for row in means.itertuples():
        draw_mean(axes, places[row.condition, row.quantity], row)
    first = means.iloc[0]
    quantity = QUANTITIES[first["quantity"]].label.split(",")[0].split(" 1/")[0]
    if name == "straightness":
        quantity += f" over {amount(first['window'], tables.cells['time_unit'].iloc[0])}"
    if name == "persistence_ratio":
        quantity = "ratio"
    axes.set_ylabel(drawing.label(style.literal(quantity), first["unit"]), size=8)


def title_of(name: str, labels: dict) -> str:
    """The measure that a panel shows."""
    if name in TITLES:
        return TITLES[name].format_map(
            {it: style.literal(labels[it]) for it in ("confined", "free")}
        )
    label = MODEL_FREE[name].label
    return label[0].upper() + label[1:]


def legend_keys(tables: Tables, panels: list[str], has_replicates: bool) -> list[tuple[str, dict]]:
    """What each kind of mark means, and its look."""
    keys: list[tuple[str, dict]] = []
    mean = "geometric mean of replicates" if has_replicates else "all tracks"
    faint = {"color": style.GREY, "markersize": 3, "markeredgewidth": 0}
    if any(name in tables.cells for name in panels):
        keys.append(("one track", faint | {"marker": "o"}))
    if "direction_time" in panels and tables.cells["direction_time_capped"].any():
        keys.append(("at least this long", faint | {"marker": "^"}))
    bar = {"color": style.BLACK, "marker": "_", "markersize": 12, "markeredgewidth": 1.3}
    keys.append((f"{mean}, with 95% interval", bar))
    shown = [quantity for name in panels for quantity in PANELS[name]]
    if tables.replicates["bound"][tables.replicates["quantity"].isin(shown)].notna().any():
        keys.append(("only a bound", {"color": style.BLACK, "linestyle": ":"}))
    return keys


def draw_legend(figure: Figure, side: str, keys: list[tuple[str, dict]]) -> None:
    """Along the "upper" or the "lower" side."""
    no_line: dict[str, Any] = {"linestyle": "none"}
    handles = [Line2D([], [], **no_line | look) for _, look in keys]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    texts = [f" {text}" for text, _ in keys]
    width = 0.45 + 0.055 * np.mean([len(text) for text in texts])  # of an entry, in inches
    columns = int(np.clip(0.9 * figure.get_figwidth() / width, 1, len(keys)))
    look: dict[str, Any] = {
        "loc": f"outside {side} center",
        "ncols": columns,
        "columnspacing": 1,
        "handletextpad": 0.1,
    }
    figure.legend(handles, texts, **look)


def main(job: Job) -> None:
    """Draw comparisons.pdf."""
    tables = Tables._make(read_back(getattr(job.input, name)) for name in Tables._fields)
    labels = job.params.labels
    conditions = list(tables.estimates["condition"].unique())
    panels = chosen_panels(tables.replicates, job.params.show)
    places = {name: column_places(conditions, each) for name, each in panels.items()}
    tests = {name: brackets(tables, name, places[name]) for name in panels}
    named = [name for name in tables.replicates["replicate"].unique() if name]
    looks = {name: style.series(index) for index, name in enumerate(named)}
    if "" in set(tables.replicates["replicate"]):
        looks[""] = {"color": style.GREY if named else style.BLUE}

    panel_width = 0.7 + COLUMN_WIDTH * max(2, *(max(it.values()) + 1 for it in places.values()))
    n_columns = 2 if 2 * panel_width <= 1.4 * style.PAGE and len(panels) > 1 else 1
    rows = [list(panels)[first : first + n_columns] for first in range(0, len(panels), n_columns)]
    tops = [max((it.top for name in row for it in tests[name]), default=0) for row in rows]
    height = 0.5 + PANEL_HEIGHT * len(rows) + sum(tops) / 72
    figure = style.new_figure(n_columns * max(panel_width, style.PAGE / 2), height)
    grid = figure.add_gridspec(len(rows), n_columns)
    for index, name in enumerate(panels):
        axes = figure.add_subplot(grid[index])
        draw_panel(axes, tables, name, places[name], looks)
        label_panel(axes, places[name], labels)
        for bracket in tests[name]:
            draw_bracket(axes, bracket)
        marks.title(axes, string.ascii_uppercase[index], title_of(name, labels))
        axes.set_title(axes.get_title("left"), y=1, pad=8 + tops[index // n_columns])

    draw_legend(figure, "lower", legend_keys(tables, list(panels), bool(named)))
    if named:
        draw_legend(figure, "upper", [(wrapped(name, 24), looks[name] | LARGE) for name in named])
    save_figure(job, figure)
