"""Figure 4: the mean squared displacement, and the velocity autocorrelation behind it."""

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style


def main(job: Job) -> None:
    curves = job.read("curves")
    exact = job.read("theory")
    figure = style.new_figure(style.PAGE, 3.1)
    left, right = figure.subplots(1, 2)
    for index, (kappa, curve) in enumerate(curves.groupby("kappa")):
        look = {**style.series(index), "linestyle": "none", "markersize": 2.8, "elinewidth": 0.7}
        left.errorbar(
            curve["lag"], curve["msd"], curve["error"], label=rf"$\kappa = {kappa:g}$", **look
        )
        right.errorbar(
            curve["lag"], curve["autocorrelation"], curve["autocorrelation_error"], **look
        )

    lag = exact["lag"]
    diffusivity = exact["strong_diffusivity"].iloc[0]
    left.plot(
        lag, exact["free_msd"], "--", color=style.BLACK, linewidth=0.8, label="free cell, exact"
    )
    strong = {"color": style.BLACK, "linewidth": 0.8}
    left.plot(lag, exact["strong_msd"], label=r"$\kappa \to \infty$, exact", **strong)
    late = lag[lag > diffusivity / 2]
    label = rf"$2Dt$, exact $D = {diffusivity:.3g}$"
    left.plot(late, 2 * diffusivity * late, ":", color=style.GREY, label=label)
    left.set(xscale="log", yscale="log", xlabel="lag $t$ ($P$)")
    left.set_ylabel(r"$\langle |\Delta \mathbf{r}|^2 \rangle$ ($v_0^2 P^2$)")
    left.legend(loc="lower right")
    marks.title(left, "A", rf"mean squared displacement, $\tau = {curves['tau'].iloc[0]:g}$")

    right.plot(lag, exact["strong_autocorrelation"], **strong)
    right.set(xscale="log", xlabel="lag $t$ ($P$)")
    right.set_ylabel(r"$\langle v_y(t)\, v_y(0) \rangle$ ($v_0^2$)")
    marks.title(right, "B", "velocity autocorrelation")
    save_figure(job, figure)
