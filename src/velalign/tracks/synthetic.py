"""Synthetic experiments from the model, and how well the inference recovers their truth."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.errors import InputError, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED
from velalign.theory.correlations import velocity_autocorrelation
from velalign.tracks.crawling import crawl, flip, relaxing, resting
from velalign.tracks.data import Tracks
from velalign.tracks.inference import infer

SPEED = 30.0  # µm/h
PERSISTENCE = 1.0  # h
LIFELIKE_SPEED = 36.0
BURN_IN = 4.0  # in P
MECHANISMS = ("alignment", "flips", "substrate", "persistence")
SUBSTRATE_TORQUE = 3.5
STEADY = {"speed_spread": 0, "speed_cv": 0, "rest_share": 0, "wobble": 0}


def experiment(tau: float, *, seed: int, **settings: Any) -> tuple[Tracks, Tracks]:
    """Confined and free tracks of steady cells, which follow the paper's model.

    It is `lifelike` without changes of speed, rests or wobble. Unless the `settings` say otherwise,
    100 cells at 30 µm/h are filmed every 10 min for 48 h, with 2 µm of noise and 5% of frames lost.
    """
    film = {"n_tracks": 100, "duration": 48.0, "frame_interval": 1 / 6, "speed": SPEED}
    usual: dict[str, Any] = STEADY | film | {"noise": 2.0, "missing": 0.05}
    return lifelike(tau, seed=seed, **usual | settings)


def lifelike(
    tau: float,
    *,
    seed: int,
    n_tracks: int = 120,
    duration: float = 36.0,
    frame_interval: float = 0.1,
    speed: float = LIFELIKE_SPEED,
    persistence: float = PERSISTENCE,
    width: float | None = None,
    length: float | None = None,
    law: str = "arcsin",
    speed_spread: float = 0.6,
    speed_time: float = 0.2,
    rest_share: float = 0.2,
    rest_time: float = 0.25,
    speed_cv: float = 0.35,
    wobble: float = 2.5,
    wobble_time: float = 0.08,
    noise: float = 0.7,
    missing: float = 0.0,
    jumps: float = 0.0,
    jump_size: float = 150.0,
    mechanism: str = "alignment",
) -> tuple[Tracks, Tracks]:
    """Confined and free tracks, in µm and h, of cells that change speed, rest and wobble.

    The speed is log-normal, and varies by `speed_spread` of its mean over `speed_time`. Rests of
    `rest_time` on average take up `rest_share` of the time. Cells differ by `speed_cv` in their
    mean speeds, rests included, whose root mean square is `speed`. The centroid wobbles by `wobble`
    along each axis, and a share `jumps` of the links displaces the rest of a track by `jump_size`.

    `width` and `length` are how far a cell can move across and along its stripe, in units of v0 P.
    Without them, confinement is strong and the stripe has no ends.

    `mechanism` is what makes confined cells persistent. "alignment" is the model's. With
    "flips" cells run straight and turn round every 15 P on average, and with "substrate" the
    surface turns them towards the stripe's axis; both pass for τ ≈ 0.3. With "persistence" they
    feel no torque, and have the P that alignment with this `tau` would seem to give them.
    """
    for name, value in {
        "tau": tau,
        "duration": duration,
        "frame_interval": frame_interval,
        "speed": speed,
        "persistence": persistence,
        "speed_time": speed_time,
        "rest_time": rest_time,
        "wobble_time": wobble_time,
    }.items():
        positive(value, name)
    for name, share in {"rest_share": rest_share, "missing": missing, "jumps": jumps}.items():
        if non_negative(share, name) >= 1:
            raise InputError("is a share, and must be below 1", name)
    if duration < frame_interval:
        raise InputError("is shorter than one frame interval", "duration")
    n_tracks = whole(n_tracks, "n_tracks", 1, 10**6)
    law = one_of(law, "law", LAWS)
    if one_of(mechanism, "mechanism", MECHANISMS) == "flips" and length is not None:
        raise InputError('needs another mechanism than "flips"', "length")
    play = 0.0 if width is None else non_negative(width, "width")
    travel = math.inf if length is None else positive(length, "length")
    rng = np.random.default_rng(whole(seed, "seed", 0, MAX_SEED))

    finest = max(min(persistence / 50, speed_time / 8, rest_time / 8), persistence / 500)
    per_frame = math.ceil(frame_interval / finest)
    interval = frame_interval / per_frame
    n_frames = round(duration / frame_interval) + 1
    start = math.ceil(BURN_IN * persistence / interval)
    shape = n_tracks, start + (n_frames - 1) * per_frame + 1
    within = math.log1p(speed_spread**2)
    between = math.log1p(speed_cv**2)

    def film(width: float, length: float) -> Tracks:
        course = relaxing(shape, speed_time / interval, rng)
        speeds = np.exp(math.sqrt(within) * course - within / 2)
        speeds *= ~resting(shape, rest_share, rest_time / interval, rng) / (1 - rest_share)
        speeds *= rng.lognormal(-between, math.sqrt(between), (n_tracks, 1))
        paths = _paths(mechanism, speeds, interval / persistence, rng, tau, law, width, length)
        turns = np.exp(2j * np.pi * rng.random((n_tracks, 1)))
        places = paths[:, start::per_frame] * turns * speed * persistence
        wobble_x, wobble_y = relaxing((2, *places.shape), wobble_time / frame_interval, rng)
        places += wobble * (wobble_x + 1j * wobble_y)
        leaps = jump_size * np.exp(2j * np.pi * rng.random(places.shape))
        places += np.cumsum(leaps * (rng.random(places.shape) < jumps), axis=1)
        places += _far_apart(n_tracks, 2 * np.abs(places).max() + 100)[:, None]
        return _observe(places, frame_interval * np.arange(n_frames), noise, missing, rng)

    return film(play, travel), film(math.inf, math.inf)


def lanes(
    tau: float, widths: Sequence[float], *, seed: int, **settings: Any
) -> tuple[list[Tracks], Tracks]:
    """Lifelike confined tracks for each of the `widths`, which are in µm, and free tracks.

    The `settings` go to `lifelike`. Each width has cells of its own.
    """
    if not len(widths):
        raise InputError("needs at least one value", "widths")
    run_length = settings.get("speed", LIFELIKE_SPEED) * settings.get("persistence", PERSISTENCE)
    rng = np.random.default_rng(whole(seed, "seed", 0, MAX_SEED))
    films = [
        lifelike(tau, seed=int(rng.integers(MAX_SEED)), width=width / run_length, **settings)
        for width in widths
    ]
    return [confined for confined, _ in films], films[0][1]


def trials(
    tau: float,
    *,
    seeds: Sequence[int],
    width: float | None = None,
    speed_cv: float | None = None,
    correct_width: bool = True,
    is_lifelike: bool = False,
    end_margin: float | None = None,
    give_length: bool = False,
    quick: bool = False,
    **settings: float,
) -> pd.DataFrame:
    """Analyse an experiment once for each seed: a row of truths and estimates each.

    The `settings` go to `lifelike` or `experiment`. `end_margin` is in units of v0 P, as their
    lengths are. `tau` is NaN where there is only a bound, and so is all that is withheld.
    """
    generate: Callable[..., tuple[Tracks, Tracks]] = experiment
    speed = settings.get("speed", SPEED)
    if is_lifelike:
        generate = lifelike
        speed = settings.get("speed", LIFELIKE_SPEED)
    if speed_cv is not None:
        settings["speed_cv"] = speed_cv
    truths = {"tau": tau, "speed": speed, "persistence": settings.get("persistence", PERSISTENCE)}
    stated = {"end_margin": end_margin}
    if correct_width:
        stated["width"] = width
    if give_length:
        stated["length"] = settings.get("length")
    options: dict[str, Any] = {
        name: size * speed * truths["persistence"] for name, size in stated.items() if size
    }
    rows = []
    for seed in seeds:
        confined, free = generate(tau, seed=seed, width=width, **settings)
        result = infer(confined=confined, free=free, seed=seed, quick=quick, **options)
        row: dict[str, float] = {"seed": seed}
        for name, truth in truths.items():
            found = result.estimates["persistence_time" if name == "persistence" else name]
            row |= {
                f"true_{name}": truth,
                name: found.value,
                f"{name}_low": found.ci_low,
                f"{name}_high": found.ci_high,
            }
        if result.tau_bound:
            row["tau"] = np.nan
        rows.append(row | {"n_warnings": len(result.warnings), "withheld": bool(result.withheld)})
    return pd.DataFrame(rows)


def _paths(
    mechanism: str,
    speeds: np.ndarray,
    interval: float,
    rng: np.random.Generator,
    tau: float,
    law: str,
    width: float,
    length: float,
) -> np.ndarray:
    if mechanism == "alignment" or width == math.inf:
        return crawl(speeds, interval, rng, tau=tau, law=law, width=width, length=length)
    if mechanism == "flips":
        return flip(speeds, interval, rng, width)
    if mechanism == "substrate":
        return crawl(speeds, interval, rng, width=width, length=length, substrate=SUBSTRATE_TORQUE)
    early, late = velocity_autocorrelation([1, 3], tau, width=width or None, law=law)
    rate = math.log(early / late) / 2
    return crawl(speeds, interval, rng, width=width, length=length, diffusion=rate)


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
