"""One observable of a sweep: against its settings, or as a curve or a map for each point."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style
from velalign.plotting.facets import Facet, common, constants, facets, short
from velalign.plotting.panels import Quantity, curves, lay_out, quantity_figure, series

MAP_DECADES = 3


def curve_for_each(axes: Axes, facet: Facet, x: str, y: str, error: str) -> None:
    for rows, look in series(axes, facet.rows.sort_values(x), facet.axes[0]):
        axes.plot(rows[x], rows["theory"], color=look["color"], linewidth=0.8)
        look = {"markersize": 2.2, "linestyle": "none", "elinewidth": 0.6, "capsize": 0, **look}
        axes.errorbar(rows[x], rows[y], rows[error], **look)


def msd(axes: Axes, facet: Facet) -> None:
    curve_for_each(axes, facet, "lag", "msd_along", "msd_along_error")
    marks.log_log(axes, "lag $t$ ($P$)", r"$\langle \Delta y^2 \rangle$ ($v_0^2 P^2$)")


def angles(axes: Axes, facet: Facet) -> None:
    curve_for_each(axes, facet, "theta", "density", "error")
    axes.set_xticks(np.pi * np.linspace(-1, 1, 5), style.ANGLE_TICKS)
    axes.set(xlabel=r"polarity angle $\theta$", ylabel=r"$p(\theta)$", ylim=(0, None))


def occupancy(axes: Axes, rows: pd.DataFrame, scale: LogNorm) -> None:
    density = rows.pivot(index="y", columns="x", values="occupancy")
    image = axes.pcolormesh(density.columns, density.index, density, norm=scale, rasterized=True)
    shape = np.ptp(density.index) / np.ptp(density.columns)
    axes.set(xlabel="$x$ ($v_0 P$)", ylabel="$y$ ($v_0 P$)")
    if 0.2 < shape < 5:
        axes.set_aspect("equal")
    place = axes.inset_axes((1.04, 0, 0.05, 1))
    axes.figure.colorbar(image, cax=place, label="probability density")
    marks.plain_log_ticks(place.yaxis)


def occupancy_figure(points: pd.DataFrame, settings: list[str], method: str) -> Figure:
    varied = [name for name in settings if points[name].nunique(dropna=False) > 1]
    visited = points["occupancy"][points["occupancy"] > 0]
    scale = LogNorm(max(visited.min(), visited.max() / 10**MAP_DECADES), visited.max())
    panels = [
        (Facet(rows, [], constants(rows, varied)), partial(occupancy, rows=rows, scale=scale))
        for _, rows in points.groupby("point")
    ]
    figure = lay_out(panels, common(points, settings), f"{method} White: never visited.")
    flatness = np.ptp(points["y"]) / np.ptp(points["x"])
    figure.set_figheight(figure.get_figheight() * np.clip(0.35 + 0.7 * flatness, 0.6, 1))
    return figure


def regions_figure(points: pd.DataFrame, settings: list[str], method: str) -> Figure:
    shares = points.drop_duplicates([*settings, "region"])
    hops = points.assign(
        hop=points["region"].astype(str) + " → " + points["to"].astype(str),
        ci_low=points["hop_rate_ci_low"],
        ci_high=points["hop_rate_ci_high"],
    )
    panels = []
    for rows, by, column, label in (
        (shares, "region", "share", "share of the time"),
        (hops, "hop", "hop_rate", "hops of a cell ($1/P$)"),
    ):
        quantity = Quantity(column, label, rows[[*settings, column]][:0], is_linear=True)
        for facet in facets(rows, settings, 1):
            draw = partial(curves, rows=facet.rows, x=facet.axes[0], by=by, quantity=quantity)
            panels.append((facet, draw))
    return lay_out(panels, common(points, settings), f"{method} Bars: 95% intervals.")


def against_settings(job: Job, points: pd.DataFrame, settings: list[str], method: str) -> Figure:
    kind = job.params.observable
    theory = job.read("theory")[[*settings, kind]]
    quantity = Quantity(kind, "diffusivity $D$ ($v_0^2 P$)", theory)
    if kind == "drift":
        label = r"drift $\langle v_y \rangle$ ($v_0$)"
        quantity = Quantity(kind, label, theory, is_linear=True, limits_only=("kappa", "width"))
        if points["theory"].notna().any():
            method += " The theory is for no confinement, or for strong confinement."
    shown = points[points["ci_low"].notna() | points[kind].notna()]
    return quantity_figure(shown, settings, quantity, method, job.params.axes)


def main(job: Job) -> None:
    points, kind, settings = job.read("points"), job.params.observable, job.params.settings
    method = f"Simulated at Δt = {short(points['dt'].max())}."
    if kind in ("diffusivity", "drift"):
        figure = against_settings(job, points, settings, method)
    elif kind == "occupancy":
        figure = occupancy_figure(points, settings, method)
    elif kind == "regions":
        figure = regions_figure(points, settings, method)
    else:
        draw = msd if kind == "msd" else angles
        if kind == "angles":
            settings = [name for name in settings if name != "density"]
        panels = [(facet, partial(draw, facet=facet)) for facet in facets(points, settings, 1)]
        lines = " Lines: exact theory, Δt→0." if points["theory"].notna().any() else ""
        key = f"{method} Bars: standard errors.{lines}"
        figure = lay_out(panels, common(points, settings), key)
    save_figure(job, figure)
