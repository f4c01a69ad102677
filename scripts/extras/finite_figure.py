"""The turnaround time from weak to strong confinement, over κ or over w."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    points, theory, limits = map(job.read, ("points", "theory", "needed"))
    axis = "kappa" if "kappa" in theory else "width"
    has_cutoff = axis == "width" and points["cutoff"].notna().any()
    strong = limits.set_index("tau")["strong_tail_time"]
    figure = style.new_figure(5.4, 3.2)
    axes = figure.subplots()
    for index, (tau, rows) in enumerate(points.groupby("tau")):
        look, curve = style.series(index), theory[theory["tau"] == tau]
        axes.plot(curve[axis], curve["tail_time"], color=look["color"])
        axes.axhline(strong[tau], color=look["color"], linestyle=":", linewidth=0.8)
        if has_cutoff:
            axes.plot(
                curve[axis], curve["fitted_tail_time"], "--", color=look["color"], linewidth=0.8
            )
        marks.turnaround_points(axes, rows, axis, label=rf"$\tau = {tau:g}$", **look)
    axes.plot([], [], color=style.BLACK, label=r"exact tail time, $\Delta t \to 0$")
    if has_cutoff:
        axes.plot(
            [], [], "--", color=style.BLACK, label="exact, at the fit's cutoff", linewidth=0.8
        )
    axes.plot([], [], ":", color=style.BLACK, label="strong confinement", linewidth=0.8)
    marks.log_log(axes, marks.KAPPA if axis == "kappa" else marks.WIDTH)
    marks.legend(axes, points, loc="center left", bbox_to_anchor=(1, 0.5))
    save_figure(job, figure)
