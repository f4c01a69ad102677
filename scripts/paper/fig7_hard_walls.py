"""Figure 7: the harmonic trap against hard walls."""

from velalign import drawing, style
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    points, theory = job.read("points"), job.read("theory")
    trap, walls = (points[points["confinement"] == kind] for kind in ("harmonic", "wall"))
    figure = style.new_figure(height=4.2)
    top, bottom = figure.subplots(2, height_ratios=(2.3, 1), sharex=True)
    drawing.theory_lines(top, theory, points["tau"], "mfpt")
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
        drawing.turnaround_points(top, rows, "tau", label=label, **look)
        ratios = rows[["turnaround_time", "ci_low", "ci_high"]].div(rows["tau"].map(mfpt), axis=0)
        drawing.intervals(
            bottom, rows["tau"] * nudge, ratios, "turnaround_time", **look | {"markersize": 3.5}
        )
    drawing.log_log(top, "")
    drawing.legend(top, points, loc="upper right")
    bottom.set(xlabel=drawing.TAU, ylabel="ratio to MFPT")
    drawing.title(top, "A")
    drawing.title(bottom, "B")
    drawing.save(job, figure)
