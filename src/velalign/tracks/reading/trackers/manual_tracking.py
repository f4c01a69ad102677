"""ImageJ's Manual Tracking, whose slice counts all images of a stack: channels and planes too."""

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import groups, n_groups, starts
from velalign.tracks.reading.layout import Draft, Tracker
from velalign.tracks.reading.numbers import loose_floats
from velalign.tracks.reading.units import PIXEL, TIME


def _refine(draft: Draft) -> None:
    """Count one frame for each group of slices, if points are usually several slices apart."""
    if "frame" not in draft.table or "frame" in draft.options.columns:
        return
    slices, tracks = draft.table["frame"], groups(draft.table["movie"], draft.table["track"])
    order = np.lexsort([slices, tracks])
    steps = np.diff(slices[order])[~starts(tracks[order])[1:]]
    steps = np.sort(steps[steps > 0])
    stride = steps[len(steps) // 2] if len(steps) else 1
    frames = (slices - 1) // stride
    if stride == 1 or n_groups(tracks, frames) < n_groups(tracks, slices):
        return

    by_slice = f"--frame-column {draft.layout.choice(draft.layout.roles['frame'])}"
    if (given := draft.options.frame_interval) is not None:
        if _was_set_to(draft, given * stride) and not _was_set_to(draft, given):
            return
        if not _was_set_to(draft, given):
            raise InputError(
                f"in {draft.sheet.name}, points are {stride:g} slices apart; if those are frames, "
                f"add {by_slice}, and if they are channels or planes of one frame, give "
                f"{by_slice} --frame-interval {given / stride:.10g}"
            )
    draft.table["frame"] = frames
    draft.note(
        f"points are {stride:g} slices apart, which are taken as channels or planes of one frame; "
        f"if each slice is a frame, give {by_slice}"
    )


def _was_set_to(draft: Draft, interval: float) -> bool:
    """Distance over Velocity is the time from point to point that the plugin was told."""
    if not draft.has("distance", "velocity"):
        return False
    distances, speeds = (loose_floats(draft.text(role)) for role in ("distance", "velocity"))
    moved = (distances > 0) & (speeds > 0)
    if not moved.any():
        return False
    stated = distances[moved].sum() / speeds[moved].sum()
    unit = draft.options.time_unit or "s"
    told = np.array([interval * TIME.factor(unit, other) for other in ("s", "min", "h", unit)])
    return bool((np.abs(stated / told - 1) < 0.05).any())


RESULTS = Tracker(
    "ImageJ Manual Tracking",
    ("trackno?", "sliceno?"),
    {"distance": "distance", "velocity": "velocity"},
    length_unit=PIXEL,
    refine=_refine,
)
