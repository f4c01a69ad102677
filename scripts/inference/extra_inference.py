"""τ inferred from synthetic experiments, over the τ that made them."""

import numpy as np

from velalign import drawing, style
from velalign.pipeline.job import Job

CASES = {
    "walls_corrected": "walls,\nwidth given",
    "walls_uncorrected": "walls,\nwidth not given",
    "unequal_speeds": "trap,\nunequal speeds",
}


def main(job: Job) -> None:
    summary, trials = job.read("summary"), job.read("trials")
    figure = style.new_figure(style.PAGE, 3.0)
    axes = figure.subplots()
    axes.axhline(1, color=style.BLACK, linewidth=0.8)
    labels = []
    for place, row in enumerate(summary.itertuples()):
        case = trials[trials["case"] == row.case]
        across = place + np.linspace(-0.3, 0.3, len(case))
        covers = case["true_tau"].between(case["tau_low"], case["tau_high"]).to_numpy()
        for kept, index, verb in ((covers, 0, "covers"), (~covers, 1, "misses")):
            label = f"95% interval {verb} the truth" if place == 0 else None
            ratio = case["tau"][kept] / row.true_tau
            axes.plot(
                across[kept],
                ratio,
                linestyle="none",
                markersize=2,
                label=label,
                **style.series(index),
            )
        labels.append(
            f"{CASES.get(row.case, 'trap')}\n$\\tau = {row.true_tau:g}$\n"
            f"median error {row.median_error:.1%}\ncoverage {row.coverage:.0%}"
        )
    axes.set_xticks(range(len(labels)), labels, fontsize=7)
    axes.set_ylabel(r"inferred $\tau$ / true $\tau$")
    figure.legend(loc="outside upper center", ncols=2)
    drawing.save(job, figure)
