"""Speed, persistence and τ from tracks of free and confined cells."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from velalign.base.errors import InputError, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.inference import stage
from velalign.tracks.inference.analysis import FitSettings, ModelFit, analyse
from velalign.tracks.inference.checks import check
from velalign.tracks.inference.confined import Stripe
from velalign.tracks.inference.result import Inference
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.reading.units import LENGTH, TIME

__all__ = ["Inference", "infer"]

FEWEST_POINTS = 3
SHORTEST_PERSISTENCE = 0.05  # in frames
REPEATS = (2, 3)


def infer(
    *,
    confined: Tracks | None = None,
    free: Tracks | None = None,
    persistence: float | None = None,
    width: float | None = None,
    end_margin: float | None = None,
    length: float | None = None,
    law: str = "arcsin",
    seed: int = 0,
    quick: bool = False,
) -> Inference:
    """Fit v0 and P to `free` tracks, and τ to `confined` ones, with bootstrap intervals.

    `persistence` gives P in place of free tracks. `width` is the channel's width minus the cell's,
    and corrects τ with the hard-wall model. `end_margin` leaves out what happens within that
    distance of a channel's ends, and `length` is the channel's length minus the cell's. All these,
    and the results, are in the confined tracks' units. `seed` sets the resampling.

    `quick` gives the same values in less time, for use on many experiments. Its intervals come from
    fewer resamples, and it does not repeat the analysis from every second and third frame.

    >>> from velalign.synthetic import lifelike
    >>> confined, free = lifelike(tau=0.3, seed=1, n_tracks=40, frame_interval=0.2)
    >>> low, high = velalign.infer(confined=confined, free=free).summary()["tau_ci"]
    >>> 0.2 < low < 0.3 < high < 0.45
    True
    """
    given = {"confined": confined, "free": free}
    tracks = {name: each for name, each in given.items() if each is not None}
    _check_choices(tracks, persistence, width=width, end_margin=end_margin, length=length)
    stripe = Stripe(
        width=None if width is None else non_negative(width, "width") or None,
        end_margin=None if end_margin is None else non_negative(end_margin, "end_margin"),
        length=None if length is None else positive(length, "length"),
    )
    persistence = None if persistence is None else positive(persistence, "persistence")
    seed = whole(seed, "seed", 0, MAX_SEED)
    settings = FitSettings(persistence, stripe, one_of(law, "law", LAWS), None if quick else seed)
    units = next(iter(tracks.values()))
    if persistence is not None and persistence < SHORTEST_PERSISTENCE * units.frame_interval:
        raise InputError(
            f"{persistence:g} is far below the frame interval, {units.frame_interval:.3g} "
            f"{units.time_unit}; give it in that unit",
            "persistence",
        )

    tracks = {name: split_at_jumps(each) for name, each in tracks.items()}
    warnings: list[str] = []
    cells = {
        name: _moving(name, _in_units_of(units, each), each.labels, warnings)
        for name, each in tracks.items()
    }
    shared = {name: found for name, each in cells.items() if (found := stage.shared_motion(each))}
    main, *others = _analyses(cells, shared, settings)
    result = Inference(
        length_unit=units.length_unit,
        time_unit=units.time_unit,
        law=law,
        width=stripe.width,
        end_margin=stripe.end_margin,
        length=stripe.length,
        tracks=tracks,
        analysis=main,
        others=others,
        repeats={} if quick else _repeats(main, settings),
        shared_motion=shared,
        warnings=warnings,
        notes=[f"{name}: {note}" for name, each in tracks.items() for note in each.notes],
    )
    findings = list(check(result))
    return replace(
        result,
        warnings=[*warnings, *(finding.text for finding in findings)],
        rejected=frozenset(finding.rejects for finding in findings if finding.rejects),
    )


def _analyses(
    cells: dict[str, Cells], shared: dict[str, stage.SharedMotion], settings: FitSettings
) -> list[ModelFit]:
    """Without the stage's motion. The first gives the values, and the intervals span the others."""
    still = cells | {
        name: stage.without(cells[name], motion)
        for name, motion in shared.items()
        if motion.correctable
    }
    if "confined" not in shared or not shared["confined"].correctable:
        return [analyse(still, settings)]
    # The mean step holds some of the cells' own motion, which would pass for sideways play.
    corrected = replace(settings, find_play=False)
    if shared["confined"].wanders or "free" in shared:
        return [analyse(still, corrected)]
    # Cells that enter their channels from one side share a direction on a stage that is at rest.
    return [analyse(cells, settings), analyse(still, corrected)]


def _repeats(main: ModelFit, settings: FitSettings) -> dict[int, ModelFit]:
    """From every second and third frame, where those are enough."""
    stripe = main.confined.stripe if main.confined else settings.stripe
    settings = replace(settings, stripe=stripe, seed=None, find_play=False, find_ends=False)
    repeats = {}
    for stride in REPEATS:
        with suppress(InputError):
            cells = {name: _usable(name, each.every(stride)) for name, each in main.cells.items()}
            repeats[stride] = analyse(cells, settings)
    return repeats


def _check_choices(
    tracks: dict[str, Tracks], persistence: float | None, **of_stripes: float | None
) -> None:
    for name, each in tracks.items():
        if not isinstance(each, Tracks):
            raise InputError(f"must come from read_tracks, not be a {type(each).__name__}", name)
    if not tracks:
        raise InputError("no tracks were given; give confined tracks, free tracks or both")
    if "free" in tracks and persistence is not None:
        raise InputError("free tracks already measure P; give one or the other", "persistence")
    if "free" not in tracks and persistence is None:
        raise InputError("τ needs P: give free tracks, or P itself as the persistence", "free")
    for option, value in of_stripes.items():
        if value is not None and "confined" not in tracks:
            raise InputError("applies only to confined tracks; give them, or leave it out", option)


def _in_units_of(units: Tracks, tracks: Tracks) -> Cells:
    length = LENGTH.factor(tracks.length_unit, units.length_unit)
    time = TIME.factor(tracks.time_unit, units.time_unit)
    return Cells.of(tracks, length, time)


def _usable(name: str, cells: Cells) -> Cells:
    cells = cells.only(cells.n_points >= FEWEST_POINTS)
    if not len(cells.step_rows):
        raise InputError(
            f"no track has {FEWEST_POINTS} points and two consecutive frames; check the columns "
            "and the frame interval with `velalign tracks`",
            name,
        )
    return cells


def _moving(name: str, cells: Cells, labels: pd.DataFrame, warnings: list[str]) -> Cells:
    """Without the tracks that show no motion, which would only dilute the speed."""
    cells = _usable(name, cells)
    # A piece of a split track may hold one rest and nothing else.
    whole = labels.groupby(["file", "track_id"]).ngroup()[cells.origin[cells.first]].to_numpy()
    immobile = cells.immobile()
    immobile &= np.bincount(whole, cells.n_points * np.where(immobile, 1, -1))[whole] > 0
    moving = cells.only(~immobile)
    if not len(moving.step_rows):
        raise InputError("all cells are immobile: none strays beyond its own jitter", name)
    if immobile.any():
        warnings.append(
            f"Immobile cells: {immobile.sum()} of {cells.n_tracks} {name} tracks stray no further "
            "than their own jitter, and are left out."
        )
    return moving
