"""The turnaround time as the speed fluctuates more."""

from velalign import drawing, style
from velalign.claims.verdicts import TOLERANCE
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    points = job.read("points")
    steady = points["turnaround_time"].iloc[0]
    figure = style.new_figure(height=3.8)
    top, bottom = figure.subplots(2, height_ratios=(2.2, 1), sharex=True)
    band = steady * (1 - TOLERANCE), steady * (1 + TOLERANCE)
    top.axhspan(*band, color="0.9", label="within 10% of constant speed")
    label = rf"simulation, $\tau = {points['tau'].iloc[0]:g}$"
    drawing.turnaround_points(top, points, "speed_spread", label=label, **style.series(0))
    top.set(ylabel=drawing.TURNAROUND, ymargin=0.3)
    drawing.legend(top, points, loc="lower left")
    drawing.title(top, "A")
    bottom.plot(points["speed_spread"], 100 * points["share_near_zero"], **style.series(1))
    bottom.set(xlabel="relative spread of the speed", ylabel="time below\n$0.1\\,v_0$ (%)")
    drawing.title(bottom, "B")
    drawing.save(job, figure)
