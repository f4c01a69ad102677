"""Synthetic experiments from the full model, and how well the inference recovers their truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from velalign.model import Model, Run
from velalign.simulation.runner import sample_paths
from velalign.tracks.data import Tracks
from velalign.tracks.inference import infer

SPEED, PERSISTENCE = 30.0, 1.0  # µm/h and h
REPLICA_BATCH = 32


def experiment(
    tau: float,
    *,
    seed: int,
    width: float | None = None,
    speed_cv: float = 0.0,
    n_tracks: int = 100,
    duration: float = 48.0,
    frame_interval: float = 1 / 6,
    speed: float = SPEED,
    persistence: float = PERSISTENCE,
    noise: float = 2.0,
    missing: float = 0.05,
    speed_spread: float = 0.0,
    length: float | None = None,
    law: str = "arcsin",
) -> tuple[Tracks, Tracks]:
    """Confined and free tracks in µm and h, far apart, with each channel at a random angle.

    `width` (hard walls in place of the κ = 1000 trap) and `length` (a channel with ends) are in
    units of v0 P, as in `Model`, whose `speed_spread` makes each cell's speed fluctuate.
    `speed_cv` makes cells differ: their speeds are log-normal, of root mean square `speed`.
    """
    confined = Model(
        tau=tau,
        width=width,
        law=law,
        speed_spread=speed_spread,
        ends=length is not None,
        length=length,
    )
    free = Model(tau=tau, kappa=0, law=law, speed_spread=speed_spread)
    rng = np.random.default_rng(seed)
    replicas = -(-n_tracks // REPLICA_BATCH) * REPLICA_BATCH
    log_variance = np.log1p(speed_cv**2)

    def film(model: Model) -> Tracks:
        run = Run(
            model=model,
            time=replicas * duration / persistence,
            replicas=replicas,
            seed=seed,
            sample_interval=frame_interval / persistence,
        )
        paths = sample_paths(run)
        speeds = speed * rng.lognormal(-log_variance, np.sqrt(log_variance), n_tracks)
        turns = np.exp(2j * np.pi * rng.random(n_tracks))
        places = (paths.x + 1j * paths.y)[:, :n_tracks] * turns * speeds * persistence
        places += _far_apart(n_tracks, 2 * np.abs(places).max() + 100)
        return _observe(places.T, paths.time * persistence, noise, missing, rng)

    return film(confined), film(free)


def trials(
    tau: float,
    *,
    seeds: Sequence[int],
    width: float | None = None,
    speed_cv: float = 0.0,
    correct_width: bool = True,
    speed_spread: float = 0.0,
) -> pd.DataFrame:
    """Analyse the default experiment once for each seed: a row of truths and estimates each.

    `tau` is NaN where an experiment gives only a bound.
    """
    given_width = width * SPEED * PERSISTENCE if width and correct_width else None
    truths = {"tau": tau, "speed": SPEED, "persistence": PERSISTENCE}
    rows = []
    for seed in seeds:
        confined, free = experiment(
            tau, seed=seed, width=width, speed_cv=speed_cv, speed_spread=speed_spread
        )
        result = infer(confined=confined, free=free, width=given_width, seed=seed)
        row: dict[str, float] = {"seed": seed}
        for name, truth in truths.items():
            found = result.estimates["persistence_time" if name == "persistence" else name]
            row |= {
                f"true_{name}": truth,
                name: found.value,
                f"{name}_low": found.low,
                f"{name}_high": found.high,
            }
        if result.tau_bound:
            row["tau"] = np.nan
        rows.append(row | {"n_warnings": len(result.warnings)})
    return pd.DataFrame(rows)


def _far_apart(count: int, spacing: float) -> np.ndarray:
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    return spacing * (column + 1j * row)


def _observe(
    places: np.ndarray, time: np.ndarray, noise: float, missing: float, rng: np.random.Generator
) -> Tracks:
    track, frame = np.nonzero(rng.random(places.shape) >= missing)
    error_x, error_y = rng.normal(0, noise, (2, len(track)))
    points = pd.DataFrame(
        {
            "track": track,
            "field": 0,
            "frame": frame,
            "t": time[frame],
            "x": places[track, frame].real + error_x,
            "y": places[track, frame].imag + error_y,
        }
    )
    return Tracks(points, float(time[1] - time[0]), "µm", "h")
