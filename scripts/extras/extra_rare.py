"""The turnaround time over many decades, and how far each confinement is from strong."""

import math

from velalign.paper.tables import NEAR_STRONG
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style
from velalign.plotting.facets import matching, phrase


def main(job: Job) -> None:
    points = job.read("points")
    theory = job.read("theory").sort_values("tau")
    figure = style.new_figure(style.PAGE, 3.2)
    times, shares = figure.subplots(1, 2)
    for index, limit in enumerate(job.read("limits").to_dict("records")):
        name = "kappa" if limit["confinement"] == "harmonic" else "width"
        held = {key: limit[key] for key in ("confinement", name)}
        look = style.series(index)
        rows = matching(points, held).copy()
        curve = matching(theory, held)
        label = f"{'trap' if name == 'kappa' else 'walls'}, {phrase(name, limit[name])}"
        times.plot(curve["tau"], curve["turnaround_time"], color=look["color"], linewidth=0.8)
        marks.turnaround_points(times, rows, "tau", label=label, **look)

        for column in ("turnaround_time", "ci_low", "ci_high"):
            rows[column] /= rows["strong_tail_time"]
        share = curve["turnaround_time"] / curve["strong_tail_time"]
        shares.plot(curve["tau"], share, color=look["color"], linewidth=0.8)
        marks.turnaround_points(shares, rows, "tau", **look)
        if not math.isnan(tau := limit["tau_within_10_percent"]):
            shares.vlines(tau, 0, NEAR_STRONG, look["color"], ":", linewidth=0.9)
            shares.text(1.05 * tau, 0.04, f"{tau:.2g}", color=look["color"])

    strong = theory.drop_duplicates("tau")
    look = {"color": style.BLACK, "linewidth": 0.8}
    times.plot([], [], label=r"exact, $\Delta t \to 0$", **look)
    times.plot(strong["tau"], strong["strong_tail_time"], "--", label="strong confinement", **look)
    times.legend()
    marks.log_log(times, marks.TAU)
    marks.title(times, "A", "turnaround time")
    shares.axhspan(NEAR_STRONG, 1, color="0.92", zorder=0)
    shares.set(xscale="log", xlabel=marks.TAU, ylim=(-0.03, 1.1))
    shares.set_ylabel("time over that in strong confinement")
    marks.plain_log_ticks(shares.xaxis)
    marks.title(shares, "B", "where confinement stops being strong")
    save_figure(job, figure)
