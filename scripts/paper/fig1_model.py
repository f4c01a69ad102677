"""Figure 1A: the model, drawn on a simulated path."""

import numpy as np
from matplotlib.patches import Circle, FancyArrowPatch

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import style

POLARITY = r"polarity $\hat{\mathbf{p}}$"
VELOCITY = r"velocity $\mathbf{v} = \hat{\mathbf{p}} + \mathbf{F}$"
FORCE = r"force $\mathbf{F} = -\kappa x\,\hat{\mathbf{x}}$"


def main(job: Job) -> None:
    path = job.read("path")
    tau = path["tau"].iloc[0]
    kappa = path["kappa"].iloc[0]
    stall = 1 / kappa
    figure = style.new_figure(style.PAGE, 2.9)
    axes = figure.subplots()
    for side in (-1, 1):
        label = r"stall lines $x = \pm 1/\kappa$" if side > 0 else None
        axes.axhline(side * stall, color=style.BLACK, linestyle="--", linewidth=0.8, label=label)
    label = rf"path, $\tau = {tau:g}$, $\kappa = {kappa:g}$"
    axes.plot(path["y"], path["x"], color=style.GREY, label=label)
    axes.plot(path["y"].iloc[0], path["x"].iloc[0], "o", color=style.GREY, label="start")

    # The cell is drawn where its polarity and velocity differ most, so that both can be seen.
    cell = path.loc[(path["x"] * np.sin(path["theta"])).abs().idxmax()]
    size = max(np.ptp(path["y"]) / 9, min(stall, 1.0) * 0.8)
    y, x = centre = cell["y"], cell["x"]
    axes.add_patch(
        Circle(centre, 0.3 * size, facecolor="#CFE8F7", edgecolor=style.SKY, label="cell")
    )
    for along, across, colour, name in (
        (np.sin(cell["theta"]), np.cos(cell["theta"]), style.RED, POLARITY),
        (cell["vy"], cell["vx"], style.BLUE, VELOCITY),
        (0, -kappa * x, style.GREEN, FORCE),
    ):
        tip = y + size * along, x + size * across
        arrow = FancyArrowPatch(
            centre, tip, arrowstyle="-|>", mutation_scale=10, shrinkA=0, shrinkB=0
        )
        arrow.set(color=colour, linewidth=1.6, zorder=4)
        axes.add_patch(arrow)
        axes.plot([], [], color=colour, linewidth=1.6, label=name)
        axes.update_datalim([tip])
    axes.margins(0.06, 0.12)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=r"along the channel, $y$ ($v_0 P$)", ylabel=r"across, $x$ ($v_0 P$)")
    figure.legend(loc="outside upper center", ncols=4)
    save_figure(job, figure)
