"""Figure 3: the turnaround time against theory, and a trace of θ."""

import numpy as np

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    points = job.read("points").query("confinement == 'harmonic'")
    trace = job.read("trace")
    figure = style.new_figure(height=4.6)
    top, bottom = figure.subplots(2, height_ratios=(2.4, 1))

    marks.theory_lines(top, job.read("theory"), points["tau"], *marks.THEORY_LINES)
    label = rf"simulation, $\kappa = {points['kappa'].iloc[0]:g}$, fixed $\Delta t$"
    marks.turnaround_points(top, points, "tau", label=label, **style.series(1))
    marks.log_log(top, marks.TAU)
    marks.legend(top, points, loc="upper right")
    marks.title(top, "A")

    bottom.plot(trace["time"], trace["theta"], color=style.BLUE, linewidth=0.3, rasterized=True)
    for well in (-np.pi / 2, np.pi / 2):
        bottom.axhline(well, color=style.BLACK, linestyle="--", linewidth=0.8)
    bottom.set_yticks(np.pi * np.linspace(-1, 1, 5), style.ANGLE_TICKS)
    bottom.set(xlabel="time ($P$)", ylabel=r"angle $\theta$", ylim=(-np.pi, np.pi), xmargin=0)
    bottom.locator_params(axis="x", nbins=4)
    marks.title(bottom, "B", rf"one cell, $\tau = {trace['tau'].iloc[0]:g}$")
    save_figure(job, figure)
