"""A sweep's diffusivity against its settings, or a curve for each point: the MSD or p(θ)."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from velalign.model.points import ONE_CELL
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style
from velalign.plotting.facets import Facet, common, facets, short
from velalign.plotting.panels import Quantity, lay_out, quantity_figure, series

SETTINGS = ["confinement", *ONE_CELL]


def curves(axes: Axes, facet: Facet, x: str, y: str, error: str) -> None:
    for rows, look in series(axes, facet.rows.sort_values(x), facet.axes[0]):
        axes.plot(rows[x], rows["theory"], color=look["color"], linewidth=0.8)
        look = {"markersize": 2.2, "linestyle": "none", "elinewidth": 0.6, "capsize": 0, **look}
        axes.errorbar(rows[x], rows[y], rows[error], **look)


def msd(axes: Axes, facet: Facet) -> None:
    curves(axes, facet, "lag", "msd_along", "msd_along_error")
    marks.log_log(axes, "lag $t$ ($P$)", r"$\langle \Delta y^2 \rangle$ ($v_0^2 P^2$)")


def angles(axes: Axes, facet: Facet) -> None:
    curves(axes, facet, "theta", "density", "error")
    axes.set_xticks(np.pi * np.linspace(-1, 1, 5), style.ANGLE_TICKS)
    axes.set(xlabel=r"polarity angle $\theta$", ylabel=r"$p(\theta)$", ylim=(0, None))


def main(job: Job) -> None:
    points, kind = job.read("points"), job.params.observable
    method = f"Simulated at Δt = {short(points['dt'].max())}."
    if kind == "diffusivity":
        theory = job.read("theory")[[*SETTINGS, kind]]
        quantity = Quantity(kind, "diffusivity $D$ ($v_0^2 P$)", theory)
        figure = quantity_figure(points[points["ci_low"].notna()], SETTINGS, quantity, method)
    else:
        draw = msd if kind == "msd" else angles
        panels = [(facet, partial(draw, facet=facet)) for facet in facets(points, SETTINGS, 1)]
        lines = " Lines: exact theory, Δt→0." if points["theory"].notna().any() else ""
        figure = lay_out(
            panels, common(points, SETTINGS), f"{method} Bars: standard errors.{lines}"
        )
    save_figure(job, figure)
