"""Speed, persistence and τ from tracks of free and confined cells."""

from dataclasses import replace

import numpy as np

from velalign.errors import InputError, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED
from velalign.tracks.data import Tracks
from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.checks import check
from velalign.tracks.inference.confined import Persistence, fit_confined
from velalign.tracks.inference.free import fit_free
from velalign.tracks.inference.result import Inference
from velalign.tracks.reading.units import LENGTH, TIME

__all__ = ["Inference", "infer"]

FEWEST_POINTS = 3
SHORTEST_PERSISTENCE = 0.05  # in frames


def infer(
    *,
    confined: Tracks | None = None,
    free: Tracks | None = None,
    persistence: float | None = None,
    width: float | None = None,
    end_margin: float | None = None,
    law: str = "arcsin",
    seed: int = 0,
) -> Inference:
    """Fit v0 and P to `free` tracks, and τ to `confined` ones, with bootstrap intervals.

    `persistence` gives P in place of free tracks. `width` is the channel's width minus the cell's,
    and corrects τ with the hard-wall model. `end_margin` leaves out what happens within that
    distance of a channel's ends. All three, and the results, are in the confined tracks' units.
    `seed` sets the resampling.
    """
    given = {"confined": confined, "free": free}
    tracks = {name: each for name, each in given.items() if each is not None}
    _check_choices(tracks, persistence, width, end_margin)
    persistence = None if persistence is None else positive(persistence, "persistence")
    width = None if width is None else non_negative(width, "width") or None
    end_margin = None if end_margin is None else non_negative(end_margin, "end_margin")
    one_of(law, "law", LAWS)
    confined_rng, free_rng = np.random.default_rng(whole(seed, "seed", 0, MAX_SEED)).spawn(2)

    units = next(iter(tracks.values()))
    cells: dict[str, Cells] = {}
    warnings: list[str] = []
    for name, each in tracks.items():
        cells[name] = _moving(name, _in_units_of(units, each), warnings)

    free_fit = confined_fit = None
    if persistence is None:
        free_fit = fit_free(cells["free"], free_rng)
        known = Persistence(free_fit.persistence, free_fit.persistence_draws, free_fit.n_blocks)
    elif persistence < SHORTEST_PERSISTENCE * units.frame_interval:
        raise InputError(
            f"{persistence:g} is far below the frame interval, {units.frame_interval:.3g} "
            f"{units.time_unit}; give it in that unit",
            "persistence",
        )
    else:
        known = Persistence.given(persistence)
    if confined is not None:
        confined_fit = fit_confined(
            cells["confined"], known, width=width, end_margin=end_margin, law=law, rng=confined_rng
        )
    result = Inference(
        length_unit=units.length_unit,
        time_unit=units.time_unit,
        law=law,
        width=width,
        end_margin=end_margin,
        persistence=known.estimate,
        cells=cells,
        free=free_fit,
        confined=confined_fit,
        warnings=warnings,
        notes=[f"{name}: {note}" for name, each in tracks.items() for note in each.notes],
    )
    return replace(result, warnings=[*warnings, *check(result)])


def _check_choices(
    tracks: dict[str, Tracks],
    persistence: float | None,
    width: float | None,
    end_margin: float | None,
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
    for option, value in (("width", width), ("end_margin", end_margin)):
        if value is not None and "confined" not in tracks:
            raise InputError("applies only to confined tracks; give them, or leave it out", option)


def _in_units_of(units: Tracks, tracks: Tracks) -> Cells:
    length = LENGTH.factor(tracks.length_unit, units.length_unit)
    time = TIME.factor(tracks.time_unit, units.time_unit)
    return Cells.of(tracks, length, time)


def _moving(name: str, cells: Cells, warnings: list[str]) -> Cells:
    """Without the tracks that show no motion, which would only dilute the speed."""
    cells = cells.only(cells.n_points >= FEWEST_POINTS)
    if not len(cells.step_rows):
        raise InputError(
            f"no track has {FEWEST_POINTS} points and two consecutive frames; check the columns "
            "and the frame interval with `velalign tracks`",
            name,
        )
    immobile = cells.immobile()
    moving = cells.only(~immobile)
    if not len(moving.step_rows):
        raise InputError("all cells are immobile: none strays beyond its own jitter", name)
    if immobile.any():
        warnings.append(
            f"Immobile cells: {immobile.sum()} of {cells.n_tracks} {name} tracks stray no further "
            "than their own jitter, and are left out."
        )
    return moving
