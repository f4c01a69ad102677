"""A sweep's turnaround times, in whichever panels suit its grid."""

from velalign.model.points import ONE_CELL
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks
from velalign.plotting.facets import short
from velalign.plotting.panels import Quantity, quantity_figure


def main(job: Job) -> None:
    points, settings = job.read("points"), ["confinement", *ONE_CELL]
    fixed = points[points["method"] == "fixed step"]
    method = "Simulated without time-step bias."
    if len(fixed):
        method = f"Simulated at Δt = {short(fixed['dt'].iloc[0])}"
        if (biases := fixed["step_bias"].dropna()).size:
            method += f", a bias of up to {max(biases, key=abs):+.0%}"
        method += "."
    theory = job.read("theory")[[*settings, "turnaround_time"]]
    quantity = Quantity("turnaround_time", marks.TURNAROUND, theory)
    save_figure(job, quantity_figure(points, settings, quantity, method))
