"""The turnaround time as the speed fluctuates more."""

from velalign.paper.claims.verdicts import TOLERANCE
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    points = job.read("points")
    steady = points["turnaround_time"].iloc[0]
    figure = style.new_figure(height=3.8)
    top, bottom = figure.subplots(2, height_ratios=(2.2, 1), sharex=True)
    band = steady * (1 - TOLERANCE), steady * (1 + TOLERANCE)
    top.axhspan(*band, color="0.9", label="within 10% of constant speed")
    label = rf"simulation, $\tau = {points['tau'].iloc[0]:g}$"
    marks.turnaround_points(top, points, "speed_spread", label=label, **style.series(0))
    top.set(ylabel=marks.TURNAROUND, ymargin=0.3)
    marks.legend(top, points, loc="lower left")
    marks.title(top, "A")
    bottom.plot(points["speed_spread"], 100 * points["share_near_zero"], **style.series(1))
    bottom.set(xlabel="relative spread of the speed", ylabel="time below\n$0.1\\,v_0$ (%)")
    marks.title(bottom, "B")
    save_figure(job, figure)
