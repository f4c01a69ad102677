"""Experimental conditions side by side."""

import textwrap

import pandas as pd

from velalign import drawing, style
from velalign.pipeline.job import Job

PANELS = {
    "speed": "speed $v_0$",
    "persistence_time": "persistence time $P$",
    "tau": r"$\tau = T/P$",
    "alignment_time": "alignment time $T$",
}
BOUND_MARKS = {"upper": r"$\leftarrow$", "lower": r"$\rightarrow$"}


def main(job: Job) -> None:
    estimates, names = job.read("estimates"), job.params.names
    figure = style.new_figure(style.PAGE, 1.0 + 0.45 * len(names))
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for axes, (quantity, label) in zip(panels, PANELS.items(), strict=True):
        rows = estimates[estimates["quantity"] == quantity]
        for place, row in enumerate(rows.itertuples()):
            look = style.series(place)
            if row.bound in BOUND_MARKS:
                axes.plot(
                    row.value,
                    place,
                    color=look["color"],
                    marker=BOUND_MARKS[row.bound],
                    markersize=10,
                )
            else:
                axes.plot([row.ci_low, row.ci_high], [place, place], color=look["color"])
                axes.plot(row.value, place, **look)
        unit = rows["unit"].iloc[0]
        axes.set_xlabel(label if pd.isna(unit) else f"{label} ({style.literal(unit)})", fontsize=8)
        axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
    labels = [
        style.literal(textwrap.fill(name, 24)) + (f"\n(warnings: {count})" if count else "")
        for name, count in zip(names, rows["warnings"], strict=True)
    ]
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    for axes, letter in zip(panels, "ABCD", strict=True):
        drawing.title(axes, letter)
    drawing.save(job, figure)
