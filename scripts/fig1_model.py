"""Figure 1A: the model, drawn on a simulated path."""

import numpy as np
from matplotlib.patches import Circle, FancyArrowPatch

from velalign import style
from velalign.pipeline.job import Job, run


def main(job: Job) -> None:
    path = job.read("model_path")
    tau, kappa = path["tau"].iloc[0], path["kappa"].iloc[0]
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
    centre = np.array([cell["y"], cell["x"]])
    axes.add_patch(
        Circle(centre, 0.3 * size, facecolor="#CFE8F7", edgecolor=style.SKY, label="cell")
    )
    polarity = np.array([np.sin(cell["theta"]), np.cos(cell["theta"])])
    velocity = np.array([cell["vy"], cell["vx"]])
    for start, vector, colour, name in (
        (centre, polarity, style.RED, r"polarity $\hat{\mathbf{p}}$"),
        (centre, velocity, style.BLUE, r"velocity $\mathbf{v} = \hat{\mathbf{p}} + \mathbf{F}$"),
        (
            centre,
            velocity - polarity,
            style.GREEN,
            r"force $\mathbf{F} = -\kappa x\,\hat{\mathbf{x}}$",
        ),
    ):
        tip = start + size * vector
        look = {"arrowstyle": "-|>", "mutation_scale": 10, "shrinkA": 0, "shrinkB": 0}
        axes.add_patch(FancyArrowPatch(start, tip, color=colour, linewidth=1.6, zorder=4, **look))
        axes.plot([], [], color=colour, linewidth=1.6, label=name)
        axes.update_datalim([tip])
    axes.margins(0.06, 0.12)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=r"along the channel, $y$ ($v_0 P$)", ylabel=r"across, $x$ ($v_0 P$)")
    figure.legend(loc="outside upper center", ncols=4)
    job.save(figure)


if __name__ == "__main__":
    run(main)
