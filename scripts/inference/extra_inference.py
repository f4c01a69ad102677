"""τ inferred from synthetic experiments, over the τ that made them."""

import numpy as np

from velalign.paper.article.wording import described_case
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import style


def label(case: str) -> str:
    """A case in words, with its symbols as mathematics."""
    return described_case(case).replace("v0 P", "$v_0P$")


def main(job: Job) -> None:
    """Draw a row of marks for each case."""
    summary = job.read("summary")
    trials = job.read("trials")
    figure = style.new_figure(style.PAGE, 1.0 + 0.27 * len(summary))
    axes = figure.subplots()
    axes.axvline(1, color=style.BLACK, linewidth=0.8)
    for place, name in enumerate(summary["case"]):
        case = trials[trials["case"] == name]
        heights = place + np.linspace(-0.3, 0.3, len(case))
        covers = case["true_tau"].between(case["tau_low"], case["tau_high"]).to_numpy()
        for kept, index, verb in ((covers, 0, "covers"), (~covers, 1, "misses")):
            axes.plot(
                (case["tau"] / case["true_tau"])[kept],
                heights[kept],
                linestyle="none",
                markersize=2,
                label=f"95% interval {verb} the truth" if place == 0 else None,
                **style.series(index),
            )
    rows = list(summary.itertuples())
    places = range(len(summary))
    axes.set_yticks(places, [f"{label(row.case)}, $\\tau = {row.true_tau:g}$" for row in rows])
    axes.set(xlabel=r"inferred $\tau$ / true $\tau$", ylim=(len(rows) - 0.5, -0.5))
    scores = axes.secondary_yaxis("right")
    scores.set_yticks(
        places, [f"error {row.median_error:.1%}, coverage {row.coverage:.0%}" for row in rows]
    )
    figure.legend(loc="outside upper center", ncols=2)
    save_figure(job, figure)
