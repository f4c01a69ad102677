"""Figure 7: the harmonic trap against hard walls."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    points = job.read("points")
    theory = job.read("theory")
    trap, walls = (points[points["confinement"] == kind] for kind in ("harmonic", "wall"))
    figure = style.new_figure(height=4.2)
    top, bottom = figure.subplots(2, height_ratios=(2.3, 1), sharex=True)
    marks.theory_lines(top, theory, points["tau"], "mfpt")
    bottom.axhline(1, color=style.BLACK)
    mfpt = theory.drop_duplicates("tau").set_index("tau")["mfpt"]
    for rows, label, look, nudge in (
        (trap, rf"harmonic, $\kappa = {trap['kappa'].iloc[0]:g}$", style.series(1), 0.985),
        (
            walls,
            rf"hard walls, $w = {walls['width'].iloc[0]:g}$",
            {**style.series(0), "marker": "o", "markerfacecolor": "none", "markersize": 6.5},
            1.015,
        ),
    ):
        marks.turnaround_points(top, rows, "tau", label=label, **look)
        ratios = rows[["turnaround_time", "ci_low", "ci_high"]].div(rows["tau"].map(mfpt), axis=0)
        marks.intervals(
            bottom, rows["tau"] * nudge, ratios, "turnaround_time", **look | {"markersize": 3.5}
        )
    marks.log_log(top, "")
    marks.legend(
        top, points, loc="upper right", title=r"simulated at fixed $\Delta t$", title_fontsize=7
    )
    bottom.set(xlabel=marks.TAU, ylabel="ratio to MFPT")
    marks.title(top, "A")
    marks.title(bottom, "B")
    save_figure(job, figure)
