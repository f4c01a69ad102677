"""A sweep's turnaround times, in whichever panels suit its grid."""

import pandas as pd

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks
from velalign.plotting.facets import short
from velalign.plotting.panels import Quantity, quantity_figure

HEADINGS = {"up": "+y", "down": "−y"}


def by_heading(points: pd.DataFrame) -> pd.DataFrame:
    """A row for each direction of each point."""
    tables = []
    for way, heading in HEADINGS.items():
        rows = points.assign(heading=heading)
        differs = rows["status"] == "two times"
        for column, end in (
            ("turnaround_time", ""),
            ("ci_low", "_ci_low"),
            ("ci_high", "_ci_high"),
        ):
            rows.loc[differs, column] = rows[f"turnaround_{way}{end}"]
        is_measured = rows["turnaround_time"].notna()
        tables.append(rows.assign(status=is_measured.map({True: "measured", False: "lower bound"})))
    return pd.concat(tables, ignore_index=True)


def main(job: Job) -> None:
    points, settings = job.read("points"), job.params.settings
    points = points[points["status"] != "no turnaround"]
    fixed = points[points["method"] == "fixed step"]
    method = "Simulated without time-step bias."
    if len(fixed):
        method = f"Simulated at Δt = {short(fixed['dt'].iloc[0])}"
        if (biases := fixed["step_bias"].dropna()).size:
            method += f", a bias of up to {max(biases, key=abs):+.0%}"
        method += "."
    theory = job.read("theory")[[*settings, "turnaround_time"]]
    if (points["status"] == "two times").any():
        points, settings = by_heading(points), [*settings, "heading"]
        theory = pd.concat([theory.assign(heading=heading) for heading in HEADINGS.values()])
    quantity = Quantity("turnaround_time", marks.TURNAROUND, theory)
    save_figure(job, quantity_figure(points, settings, quantity, method, job.params.axes))
