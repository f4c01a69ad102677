"""What tracked cells did, and the speed, persistence and τ that the model gives them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from velalign.base.errors import InputError, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.inference import selection
from velalign.tracks.inference.analysis import FitSettings
from velalign.tracks.inference.checks import check, check_speeds, check_tracks
from velalign.tracks.inference.confined import Stripe
from velalign.tracks.inference.outcome import ModelOutcome, fit_model
from velalign.tracks.inference.result import Inference
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.motility import measure_motility
from velalign.tracks.pooling import pooled

__all__ = ["Inference", "infer"]

SHORTEST_PERSISTENCE = 0.05  # in frames
MOST_WIDTHS = 12


def infer(
    *,
    confined: Tracks | Sequence[Tracks] | None = None,
    free: Tracks | None = None,
    persistence: float | None = None,
    width: float | Sequence[float] | None = None,
    end_margin: float | None = None,
    length: float | None = None,
    law: str = "arcsin",
    straightness_window: float | None = None,
    reversal_distance: float | None = None,
    seed: int = 0,
    quick: bool = False,
) -> Inference:
    """Measure tracks, fit v0 and P to the `free` ones and τ to the `confined` ones.

    Either kind may be given alone. All lengths and times, and the results, are in the units of the
    confined tracks, and every result has a bootstrap interval.

    Args:
        confined: Tracks in lanes, from `read_tracks`, or a list of such.
        free: Tracks on an open surface.
        persistence: P, taken as exact, in place of free tracks.
        width: The lane's width minus the cell's, which corrects τ with the hard-wall model. A list
            has a width for each item of `confined`, or for each of its files. One τ is then fitted
            to all, and `summary()["width_test"]` says whether persistence falls with the width as
            alignment requires.
        end_margin: What happens within this distance of a lane's ends is left out.
        length: The lane's length minus the cell's.
        law: The alignment law.
        straightness_window: The time over which straightness is measured; 20 frames by default.
        reversal_distance: How far a cell must go back for a counted reversal; 15 µm by default.
        seed: Of the resampling, which sets only the intervals.
        quick: The same values in half the time, for use on many experiments. The intervals come
            from fewer resamples, and the fit is not repeated from every second and third frame.

    >>> from velalign.synthetic import lifelike
    >>> confined, free = lifelike(tau=0.3, seed=1, n_tracks=40, frame_interval=0.2)
    >>> found = velalign.infer(confined=confined, free=free).summary()
    >>> found["measured"]["persistence_ratio"] > 5
    True
    >>> low, high = found["tau_ci"]
    >>> 0.2 < low < 0.3 < high < 0.45
    True
    """
    given = _given_tracks(confined, free)
    if "free" in given and persistence is not None:
        raise InputError("free tracks already measure P; give one or the other", "persistence")
    of_lanes = {"end_margin": end_margin, "length": length, "reversal_distance": reversal_distance}
    for option, value in {"width": width, **of_lanes}.items():
        if value is not None and "confined" not in given:
            raise InputError("applies only to confined tracks; give them, or leave it out", option)
    widths = checked_widths(width)
    ends = Stripe(
        end_margin=_optional(non_negative, end_margin, "end_margin"),
        length=_optional(positive, length, "length"),
    )
    window = _optional(positive, straightness_window, "straightness_window")
    retreat = _optional(positive, reversal_distance, "reversal_distance")
    seed = whole(seed, "seed", 0, MAX_SEED)
    resampling_seed = None if quick else seed
    first = next(iter(given.values()))[0]
    units = first.length_unit, first.time_unit
    persistence = _checked_persistence(persistence, first)
    law = one_of(law, "law", LAWS)

    given = {kind: [split_at_jumps(each) for each in parts] for kind, parts in given.items()}
    tracks = {kind: pooled(parts, *units) for kind, parts in given.items()}
    for kind, each in tracks.items():
        _require_motion(kind, each)
    measured = measure_motility(tracks, window, retreat, resampling_seed)
    notes = [f"{kind}: {note}" for kind, each in tracks.items() for note in each.notes]
    warnings = list(check_tracks(tracks))

    stripes, modelled = {}, {}
    for each_width, parts in selection.by_width(given.get("confined", []), widths).items():
        name = "confined"
        if len(set(widths)) > 1:
            name = f"confined ({each_width:g} {units[0]})"
            notes += selection.files_note(name, parts)
        stripes[name] = replace(ends, width=each_width or None)
        modelled[name] = pooled(parts, *units)
    if "free" in tracks:
        modelled["free"] = tracks["free"]
    modelled = {name: selection.between_divisions(name, it, notes) for name, it in modelled.items()}
    settings = FitSettings(persistence, stripes, law, resampling_seed)
    model = _fit_what_can_be(modelled, settings, warnings, repeat=not quick)
    if model:
        findings = check(model, *units)
        warnings += [finding.text for finding in findings]
        model = replace(model, rejected=frozenset(filter(None, (it.rejects for it in findings))))
    warnings += check_speeds(measured, model, "/".join(units))
    return Inference(
        *units,
        law=law,
        widths=widths,
        ends=ends,
        tracks=tracks,
        measured=measured,
        modelled=modelled,
        model=model,
        warnings=warnings,
        notes=notes,
    )


def checked_widths(width: float | Sequence[float] | None) -> list[float]:
    """The argument `width` as a list, in which 0 stands for strong confinement."""
    if width is None:
        return [0.0]
    if not isinstance(width, list | tuple | np.ndarray):
        return [non_negative(width, "width")]
    widths = [non_negative(each, "width") for each in width] or [0.0]
    # Widths that agree to six figures would share a name, and no tracks could tell them apart.
    widths = [next(first for first in widths if f"{first:g}" == f"{it:g}") for it in widths]
    if len(set(widths)) > MOST_WIDTHS:
        raise InputError(f"has over {MOST_WIDTHS} different values; pool similar lanes", "width")
    return widths


def _optional(
    check_value: Callable[[object, str], float], value: float | None, option: str
) -> float | None:
    return None if value is None else check_value(value, option)


def _given_tracks(confined: Any, free: Any) -> dict[str, list[Tracks]]:
    given = {}
    if isinstance(confined, list | tuple):
        given["confined"] = list(confined)
    elif confined is not None:
        given["confined"] = [confined]
    if free is not None:
        given["free"] = [free]
    given = {kind: parts for kind, parts in given.items() if parts}
    if not given:
        raise InputError("no tracks were given; give confined tracks, free tracks or both")
    for kind, parts in given.items():
        for each in parts:
            if not isinstance(each, Tracks):
                raise InputError(
                    f"must come from read_tracks, not be a {type(each).__name__}", kind
                )
    return given


def _checked_persistence(persistence: float | None, tracks: Tracks) -> float | None:
    if persistence is None:
        return None
    persistence = positive(persistence, "persistence")
    if persistence < SHORTEST_PERSISTENCE * tracks.frame_interval:
        raise InputError(
            f"{persistence:g} is far below the frame interval, {tracks.frame_interval:.3g} "
            f"{tracks.time_unit}; give it in that unit",
            "persistence",
        )
    return persistence


def _require_motion(kind: str, tracks: Tracks) -> None:
    if not selection.usable(kind, Cells.of(tracks)).steps.any():
        raise InputError("all cells are immobile: no position changes; check the columns", kind)


def _fit_what_can_be(
    tracks: dict[str, Tracks], settings: FitSettings, warnings: list[str], *, repeat: bool
) -> ModelOutcome | None:
    """The fit to all `tracks`, or else to the free ones, or None. Says why in `warnings`."""
    if "free" not in tracks and settings.persistence is None:
        warnings.append("No τ: it needs P. Give free tracks, or P itself as the persistence.")
        return None
    left_out: list[str] = []
    try:
        cells = {name: selection.moving(name, each, left_out) for name, each in tracks.items()}
        outcome = fit_model(cells, settings, repeat=repeat)
    except InputError as error:
        if error.option not in ("confined", "free"):
            raise
        warnings.append(f"No fit to the {error.option} cells: {error.reason}.")
        if error.option == "free" or "free" not in tracks:
            return None
        alone = replace(settings, stripes={})
        return _fit_what_can_be({"free": tracks["free"]}, alone, warnings, repeat=repeat)
    warnings += left_out
    return outcome
