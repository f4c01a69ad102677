"""Cells at the ends of a closed channel: their paths, and how long they stay."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

LAWS = {"arcsin": "aligning", "none": "no alignment"}


def main(job: Job) -> None:
    visits = job.read("visits")
    paths = job.read("paths")
    spontaneous = job.read("open_channel")["turnaround_time"].iloc[0]
    counts = sorted(visits["cells"].unique())
    figure = style.new_figure(style.PAGE, 2.2 * len(counts) + 0.3)
    grid = figure.subplots(len(counts), 3, squeeze=False)
    for cells, row, letters in zip(counts, grid, ("ABC", "DEF"), strict=False):
        who = "one cell" if cells == 1 else f"{cells} cells"
        for index, (law, label) in enumerate(LAWS.items()):
            look = style.series(index)
            shown = paths[(paths["cells"] == cells) & (paths["law"] == law)]
            tracks = shown.pivot(index="time", columns="cell", values="y")
            row[index].plot(tracks, color=look["color"], linewidth=0.7)
            row[index].set(xlabel="time ($P$)", ylabel="position $y$ ($v_0 P$)", xmargin=0)
            row[index].set_ylim(1.1 * paths["y"].min(), 1.1 * paths["y"].max())
            marks.title(row[index], letters[index], f"{who}, {label}")
            rows = visits[(visits["cells"] == cells) & (visits["law"] == law)]
            marks.intervals(
                row[2], rows["kappa_cell"], rows, "time_at_end", linestyle="-", label=label, **look
            )
        label = "turnaround time in an open channel"
        row[2].axhline(spontaneous, color=style.BLACK, linestyle="--", linewidth=0.8, label=label)
        stiffness = visits["kappa_cell"]
        row[2].set_xlim(stiffness.min() / 1.3, stiffness.max() * 1.3)
        row[2].set(xscale="log", ylim=(0, None), ylabel="time at an end ($P$)")
        row[2].set_xlabel(r"stiffness $\kappa_\mathrm{cell}$")
        marks.title(row[2], letters[2], who)
    figure.legend(*grid[0, 2].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save_figure(job, figure)
