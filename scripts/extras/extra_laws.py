"""The turnaround time under each alignment law, where a barrier is a slope."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

LABELS = {
    "arcsin": r"$\arcsin(\hat{\mathbf{p}} \times \hat{\mathbf{v}})$, barrier $\pi^2/8\tau$",
    "sine": r"$\hat{\mathbf{p}} \times \hat{\mathbf{v}}$, barrier $1/\tau$",
    "cross": r"$\hat{\mathbf{p}} \times \mathbf{v}$, barrier $1/2\tau$",
}


def main(job: Job) -> None:
    points, theory = job.read("points"), job.read("theory")
    points["inverse_tau"] = 1 / points["tau"]
    figure = style.new_figure(height=3.0)
    axes = figure.subplots()
    labels = LABELS | {law: law for law in points["law"] if law not in LABELS}
    for index, (law, label) in enumerate(labels.items()):
        look, curve, rows = (
            style.series(index),
            theory[theory["law"] == law],
            points[points["law"] == law],
        )
        if len(rows):
            axes.plot(1 / curve["tau"], curve["tail_time"], color=look["color"])
            marks.turnaround_points(axes, rows, "inverse_tau", label=label, **look)
    axes.plot([], [], color=style.BLACK, label=r"exact, $\kappa \to \infty$")
    axes.set(yscale="log", xlabel=r"$1/\tau$", ylabel=marks.TURNAROUND)
    marks.legend(axes, points, loc="upper left")
    save_figure(job, figure)
