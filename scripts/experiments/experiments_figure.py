"""Experimental conditions side by side."""

import math

from panels import PANELS, axis_label, name_label, read

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

BOUND_MARKS = {"upper": r"$\leftarrow$", "lower": r"$\rightarrow$"}


def main(job: Job) -> None:
    estimates = read(job.input.estimates)
    conditions = estimates.drop_duplicates("condition")
    figure = style.new_figure(style.PAGE, 1.0 + 0.45 * len(conditions))
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for axes, quantity, letter in zip(panels, PANELS, "ABCD", strict=True):
        rows = estimates[estimates["quantity"] == quantity]
        for place, row in enumerate(rows.itertuples()):
            look = style.series(place)
            if math.isnan(row.value):
                edge = axes.get_yaxis_transform()
                axes.text(0.04, place, "no estimate", color=style.GREY, va="center", transform=edge)
            elif row.bound in BOUND_MARKS:
                axes.plot(row.value, place, **look | {"marker": BOUND_MARKS[row.bound]}, ms=10)
            else:
                axes.plot([row.ci_low, row.ci_high], [place, place], color=look["color"])
                axes.plot(row.value, place, **look)
        axes.set_xlabel(axis_label(quantity, rows["unit"].iloc[0]), fontsize=8)
        axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
        marks.title(axes, letter)
    labels = [
        name_label(row.condition, 24) + (f"\n(warnings: {row.warnings})" if row.warnings else "")
        for row in conditions.itertuples()
    ]
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    save_figure(job, figure)
