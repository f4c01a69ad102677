"""What tracked cells did, and the speed, persistence and τ that the model gives them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from velalign.base.errors import InputError, finite, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.inference import selection
from velalign.tracks.inference.checks import MODEL_KEYS, Finding, check_model, check_tracks
from velalign.tracks.inference.model import FitSettings, ModelFit, fit_model
from velalign.tracks.inference.result import Inference
from velalign.tracks.inference.survey import Stripe
from velalign.tracks.jumps import split_at_jumps
from velalign.tracks.motility import Motility, Scales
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
    cell_length: float | None = None,
    axis: float | None = None,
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
        cell_length: The distance at which two cells touch, and over which a cell's direction is
            taken; 15 µm by default.
        axis: A gradient's or a pattern's direction, in degrees from +x towards +y. It gives the
            forward migration index, and the share of motion along it in place of the lanes.
        law: The alignment law.
        straightness_window: The time over which straightness is measured; 20 frames by default.
        reversal_distance: How far a cell must go back for a counted reversal; a cell's length by
            default.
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
    cell_length = _optional(positive, cell_length, "cell_length")
    axis = _optional(finite, axis, "axis")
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
    scales = Scales.of(
        tracks, window, cell_length, retreat=retreat, axis=axis, seed=resampling_seed
    )
    plays = {"confined": max(widths), "free": None}
    measured = {kind: Motility(each, scales, plays[kind]) for kind, each in tracks.items()}
    notes = [f"{kind}: {note}" for kind, each in tracks.items() for note in each.notes]

    groups = {}
    if len(set(widths)) > 1:
        for play, parts in selection.by_width(given["confined"], widths).items():
            name = f"confined ({play:g} {units[0]})"
            notes += selection.files_note(name, parts)
            groups[name] = Motility(pooled(parts, *units), scales, play)
    elif "confined" in given:
        selection.by_width(given["confined"], widths)  # refuses more widths than files
        groups["confined"] = measured["confined"]
    stripes = {name: replace(ends, width=each.width or None) for name, each in groups.items()}
    if "free" in measured:
        groups["free"] = measured["free"]

    findings = list(check_tracks(groups))
    settings = FitSettings(persistence, stripes, scales.cell_length, law, resampling_seed)
    model = _fit_what_can_be(groups, settings, findings, notes, repeat=not quick)
    if model:
        model, findings = _checked(model, findings, units)
    return Inference(*units, law, widths, ends, measured, groups, model, findings, notes)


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
    groups: dict[str, Motility],
    settings: FitSettings,
    findings: list[Finding],
    notes: list[str],
    *,
    repeat: bool,
) -> ModelFit | None:
    """The fit to all `groups`, or else to the free cells, or None. Says why in `findings`."""
    if "free" not in groups and settings.persistence is None:
        text = "No τ: it needs P. Give free tracks, or P itself as the persistence."
        findings.append(Finding(text, "tau"))
        return None
    cells = {}
    left_out = list[str]()
    try:
        for name, group in groups.items():
            undivided = selection.between_divisions(name, group.tracks, left_out)
            cells[name] = selection.moving(name, undivided)
        if "free" in cells:
            cells["free"] = selection.alone(cells["free"], settings.cell_length, left_out)
        model = fit_model(cells, settings, repeat=repeat)
    except InputError as error:
        if error.option not in MODEL_KEYS:
            raise
        text = f"No fit to the {error.option} cells: {error.reason}."
        findings.append(Finding(text, MODEL_KEYS[error.option]))
        if error.option == "free" or "free" not in groups:
            return None
        alone = replace(settings, stripes={})
        return _fit_what_can_be({"free": groups["free"]}, alone, findings, notes, repeat=repeat)
    notes += left_out
    return model


def _checked(
    model: ModelFit, of_tracks: list[Finding], units: tuple[str, str]
) -> tuple[ModelFit, list[Finding]]:
    """The `model` without what its checks withhold, and the findings that bear on a number."""
    of_model = list(dict.fromkeys(check_model(model, *units)))
    rejected = frozenset(each.rejects for each in of_model if each.rejects)
    model = replace(model, rejected=rejected)
    of_model = [each for each in of_model if each.rejects or each.about not in model.withheld]
    return model, sorted([*of_tracks, *of_model], key=lambda each: not each.rejects)
