"""Figure 2: the distribution of θ, simulated and Boltzmann's."""

import numpy as np

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import style


def main(job: Job) -> None:
    angles = job.read("angles")
    curves = job.read("boltzmann")
    figure = style.new_figure()
    axes = figure.subplots()
    for index, (tau, bins) in enumerate(angles.groupby("tau")):
        look = style.series(index)
        curve = curves[curves["tau"] == tau]
        axes.plot(curve["theta"], curve["density"], color=look["color"], linewidth=0.9)
        axes.errorbar(
            bins["theta"],
            bins["density"],
            bins["error"],
            **look,
            linestyle="none",
            markersize=2.5,
            elinewidth=0.6,
            capsize=0,
            label=rf"$\tau = {tau:g}$",
        )
    axes.plot([], [], color=style.BLACK, linewidth=0.9, label="Boltzmann")
    axes.set_xticks(np.pi * np.linspace(-1, 1, 5), style.ANGLE_TICKS)
    axes.set(xlabel=r"polarity angle $\theta$", ylabel=r"probability density $p(\theta)$")
    axes.set(xlim=(-np.pi, np.pi), ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1, handletextpad=0.3)
    save_figure(job, figure)
