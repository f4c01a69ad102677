"""Figure 6: the intervals between turnarounds, the fitted tail, and its cutoff."""

import numpy as np

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    histogram = job.read("histogram")
    cutoffs = job.read("cutoffs")
    fit = cutoffs[cutoffs["used"]].iloc[0]
    figure = style.new_figure(style.PAGE, 2.7)
    linear, logarithmic, flatness = figure.subplots(1, 3)
    for axes, scale in ((linear, "linear"), (logarithmic, "log")):
        bins = histogram[histogram["scale"] == scale]
        bins = bins[bins["low"] <= bins["low"][bins["count"] > 0].max()]
        axes.set(xscale=scale, yscale="log", xlabel="interval ($P$)")
        if bins.empty:
            continue
        edges = np.append(bins["low"], bins["high"].iloc[-1])
        label = rf"intervals, $\tau = {fit['tau']:g}$"
        axes.stairs(bins["density"], edges, fill=True, color=style.SKY, label=label)
        tail = bins[bins["high"] > fit["cutoff"]]
        label = f"fitted tail, decay time {fit['turnaround_time']:.4g}"
        axes.plot(
            (tail["low"] + tail["high"]) / 2, tail["fitted_density"], color=style.RED, label=label
        )
        axes.set_ylim(bins["density"][bins["count"] > 0].min() / 2)
    for axes in (linear, logarithmic, flatness):
        label = f"cutoff {fit['cutoff']:g}"
        axes.axvline(fit["cutoff"], color=style.BLACK, linestyle="--", linewidth=0.8, label=label)
    linear.set_ylabel("probability density ($1/P$)")
    logarithmic.set_ylabel("probability density ($1/P$)")
    marks.title(linear, "A", "the tail")
    marks.title(logarithmic, "B", "the short-time peak")

    flatness.axhline(fit["turnaround_time"], color=style.RED)
    marks.intervals(flatness, cutoffs["cutoff"], cutoffs, "turnaround_time", **style.series(0))
    flatness.set(xscale="log", xlabel="cutoff ($P$)", ylabel="fitted decay time ($P$)")
    marks.title(flatness, "C", "choice of cutoff")
    figure.legend(*linear.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save_figure(job, figure)
