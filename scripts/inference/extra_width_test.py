"""Persistence against the width under three mechanisms, and the verdicts of the test by widths."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

NAMES = {
    "alignment": "walls align",
    "flips": "random flips",
    "substrate": "substrate turns",
    "persistence": "longer P",
}
SHADES = {"consistent": "#DDDDDD", "undecided": "#999999", "rejected": "#333333"}
DODGE = 0.25  # in µm, so that the intervals at one width do not hide each other


def main(job: Job) -> None:
    """Draw extra_width_test.pdf."""
    summary = job.read("summary")
    decays = job.read("decays")
    figure = style.new_figure(style.PAGE, 2.3)
    times, shares = figure.subplots(1, 2)
    for index, (mechanism, rows) in enumerate(decays.groupby("mechanism", sort=False)):
        rows = rows.rename(columns={"low": "ci_low", "high": "ci_high"})
        look = {"linestyle": "-", "label": NAMES[mechanism], **style.series(index)}
        marks.intervals(times, rows["width"] + DODGE * (index - 1.5), rows, "decay_time", **look)
    times.set(xlabel="lane's width minus the cell's (µm)", ylabel="decay time (h)")
    times.set_ylim(0, 1.25 * times.get_ylim()[1])  # room for the legend
    times.legend(loc="upper center", ncols=2)
    marks.title(times, "A")

    names = summary["mechanism"].map(NAMES)
    start = 0 * summary["rejected"]
    for verdict, shade in SHADES.items():
        shares.barh(names, 100 * summary[verdict], 0.6, left=start, color=shade, label=verdict)
        start = start + 100 * summary[verdict]
    shares.set(xlabel="share of experiments (%)", xlim=(0, 100), ylim=(len(names) - 0.5, -1))
    shares.legend(loc="upper center", ncols=3, columnspacing=0.8, handlelength=1, borderaxespad=0)
    marks.title(shares, "B")
    save_figure(job, figure)
