"""The bias of the time step and that of a finite κ, removed one after the other."""

import numpy as np

from velalign.analysis.uncertainty import Z95
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    points = job.read("points")
    limits = job.read("limits").set_index("kappa")
    points["root_dt"] = np.sqrt(points["dt"])
    figure = style.new_figure(style.PAGE, 3.0)
    left, right = figure.subplots(1, 2, sharey=True)
    span = np.array([0, points["root_dt"].max()])
    for index, (kappa, rows) in enumerate(points.groupby("kappa")):
        look = style.series(index)
        limit = limits.loc[kappa]
        marks.turnaround_points(left, rows, "root_dt", label=rf"$\kappa = {kappa:g}$", **look)
        line = limit["extrapolated"] + limit["slope_in_sqrt_dt"] * span
        left.plot(span, line, "--", color=look["color"], linewidth=0.8)
        left.plot(0, limit["theory"], "_", color=style.BLACK, markersize=9, markeredgewidth=1.3)
        right.errorbar(1 / kappa, limit["extrapolated"], Z95 * limit["error"], zorder=3, **look)
    left.set(xlabel=r"$\sqrt{\Delta t}$", ylabel=marks.TURNAROUND)
    left.locator_params(axis="x", nbins=5)
    marks.title(left, "A", rf"time step, $\tau = {points['tau'].iloc[0]:g}$")

    theory = job.read("theory").sort_values("kappa")
    strong = limits.loc[np.inf]
    right.plot(1 / theory["kappa"], theory["tail_time"], color=style.BLACK, label="exact tail time")
    right.errorbar(
        *(0, strong["extrapolated"], Z95 * strong["error"]),
        **{"color": style.PINK, "marker": "D", "linestyle": "none", "zorder": 3},
        label=r"extrapolated to $\kappa \to \infty$",
    )
    right.set_xlabel(r"$1/\kappa$")
    marks.title(right, "B", r"confinement, after $\Delta t \to 0$")
    figure.legend(loc="outside upper center", ncols=5)
    save_figure(job, figure)
