"""Distributions of θ beside Boltzmann's: over the circle, and with both wells folded into one."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.uncertainty import mean_and_error, mean_interval
from velalign.observables.polarity import angle_counts
from velalign.paper.tables import by_model
from velalign.pipeline.job import Job
from velalign.theory.strong import boltzmann

WELL_BINS = 24


def per_replica(folders: list[Path], bins: int) -> list[np.ndarray]:
    """Each replica's share of samples in each bin of θ and of 2δ, and its mean δ²."""
    groups = []
    for blocks in storage.replica_groups(folders, "theta"):
        totals = np.zeros(())
        samples = 0
        for block in blocks:
            theta = block["theta"]
            offset = theta.astype(float) % math.pi - math.pi / 2  # from the nearest of ±π/2
            parts = [angle_counts(theta, bins), angle_counts(2 * offset, WELL_BINS)]
            totals = totals + np.column_stack([*parts, (offset**2).sum(axis=0)])
            samples += len(theta)
        groups.append(totals / samples)
    return np.split(np.vstack(groups), [bins, bins + WELL_BINS], axis=1)


def histogram(shares: np.ndarray, tau: float, start: float) -> pd.DataFrame:
    """A density over θ from `start` to π, with Boltzmann's averaged over the same bins."""
    edges, width = np.linspace(start, math.pi, shares.shape[1] + 1, retstep=True)
    density, error = mean_and_error(shares / width)
    inside = edges[:-1, None] + width * (np.arange(50) + 0.5) / 50
    expected = boltzmann(inside, tau).mean(axis=1) * 2 * math.pi / (math.pi - start)
    columns = {"density": density, "error": error, "boltzmann": expected, "replicas": len(shares)}
    return pd.DataFrame({"tau": tau, "theta": edges[:-1] + width / 2, **columns})


def main(job: Job) -> None:
    angles = []
    curves = []
    wells = []
    widths = []
    theta = np.linspace(-math.pi, math.pi, 401)
    for model, folders in by_model(job.runs).items():
        tau = model.tau
        circle, folded, squares = per_replica(folders, job.params.bins)
        angles.append(histogram(circle, tau, -math.pi))
        wells.append(histogram(folded, tau, 0.0))
        curves.append(pd.DataFrame({"tau": tau, "theta": theta, "density": boltzmann(theta, tau)}))
        variances = np.array(mean_interval(squares[:, 0]))
        widths.append([tau, *np.sqrt(variances.clip(0))])
    width_table = pd.DataFrame(widths, columns=["tau", "standard_deviation", "ci_low", "ci_high"])
    job.write(
        angles=pd.concat(angles),
        boltzmann=pd.concat(curves),
        wells=pd.concat(wells),
        widths=width_table,
    )
