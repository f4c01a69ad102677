"""The MSD, the velocity autocorrelation and the diffusivity, simulated and exact."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.lags import (
    OfPair,
    dot_product,
    lag_means,
    logarithmic_lags,
    squared_displacement,
)
from velalign.analysis.uncertainty import mean_and_error
from velalign.observables.motion import slope_interval
from velalign.paper.tables import by_model
from velalign.pipeline.job import Job
from velalign.storage import Block
from velalign.theory import correlations, strong

LAGS_PER_DECADE = 5
# The diffusivity is the MSD's slope between these multiples of the strong-confinement tail time:
# late enough for the velocity to have decorrelated, and early enough to be well sampled.
# They are the nearest of the figure's own lags, so that D can be read off its curves.
SLOPE_FROM = 3
SLOPE_TO = 7


def at_one_scale(folders: list[Path], spacing: int, until: int, lags: np.ndarray) -> np.ndarray:
    """Each replica's MSD and ⟨sin θ(t) sin θ(0)⟩, shaped (2, replicas, lags)."""

    def means(of_pair: OfPair, at: np.ndarray, values: Callable[[Block], np.ndarray]) -> np.ndarray:
        groups = storage.evenly_spaced(folders, spacing, until, "x", "y", "theta")
        return lag_means(groups, of_pair, at, values)

    def along(block: Block) -> np.ndarray:
        return np.sin(block["theta"], dtype=float)

    msd = means(squared_displacement, lags, lambda block: block["x"] + 1j * block["y"])
    # From the velocity's mean squared change, which is the more precise at short lags.
    squares = means(dot_product, np.array([0]), along)
    changes = means(squared_displacement, lags, along)
    return np.array([msd, squares - changes / 2])


def at_both_scales(folders: list[Path], longest_lag: float) -> tuple[np.ndarray, np.ndarray]:
    sampled = storage.read_run(folders[0])
    fine = sampled.fine_steps
    coarse = sampled.sample_steps
    longest = round(longest_lag / sampled.dt)
    lags = []
    values = []
    for spacing, until, reach in (
        (fine, sampled.fine_until, min(coarse, longest)),
        (coarse, sampled.steps, longest),
    ):
        if reach >= spacing:
            multiples = logarithmic_lags(reach // spacing, LAGS_PER_DECADE)
            if spacing == fine and longest >= coarse:
                multiples = multiples[:-1]  # the coarse scale has this lag, better sampled
            lags.append(multiples * spacing * sampled.dt)
            values.append(at_one_scale(folders, spacing, until, multiples))
    return np.concatenate(lags), np.concatenate(values, axis=2)


def slope(lags: np.ndarray, msd: np.ndarray, tail_time: float) -> dict[str, float]:
    late = max(1, int(np.abs(np.log(lags / (SLOPE_TO * tail_time))).argmin()))
    early = min(late - 1, int(np.abs(np.log(lags / (SLOPE_FROM * tail_time))).argmin()))
    value, low, high = slope_interval(lags[[early, late]], msd[:, [early, late]])
    limits = {"ci_low": low, "ci_high": high}
    return {"diffusivity": value, **limits, "from_lag": lags[early], "to_lag": lags[late]}


def main(job: Job) -> None:
    curves = []
    slopes = []
    for model, folders in by_model(job.runs).items():
        lags, (msd, correlation) = at_both_scales(folders, job.params.longest_lag)
        point = {"tau": model.tau, "kappa": model.kappa}
        names = ("msd", "error", "autocorrelation", "autocorrelation_error")
        columns = dict(
            zip(names, (*mean_and_error(msd), *mean_and_error(correlation)), strict=True)
        )
        curves.append(pd.DataFrame({**point, "lag": lags, **columns, "replicas": len(msd)}))
        slopes.append({**point, **slope(lags, msd, strong.tail_time(model.tau))})

    smooth = np.geomspace(lags[0], lags[-1], 150)
    exact = {
        "lag": smooth,
        "free_msd": correlations.free_msd(smooth),
        "strong_msd": correlations.msd_along(smooth, model.tau),
        "strong_autocorrelation": correlations.velocity_autocorrelation(smooth, model.tau),
        "strong_diffusivity": strong.diffusivity(model.tau),
    }
    job.write(curves=pd.concat(curves), theory=pd.DataFrame(exact), slopes=pd.DataFrame(slopes))
