"""ImageJ's Manual Tracking, whose slice counts all images of a stack: channels and planes too."""

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.numbers import loose_floats
from velalign.tracks.reading.layout import Draft, Tracker
from velalign.tracks.reading.units import PIXEL, TIME


def _refine(draft: Draft) -> None:
    """Count one frame for each group of slices, if points are usually several slices apart."""
    if "frame" not in draft.table or "frame" in draft.options.columns:
        return
    spots = draft.spots().drop_duplicates(["movie", "track", "clock"]).sort_values("clock")
    steps = spots.groupby(["movie", "track"])["clock"].diff()
    stride = steps.quantile(0.5, interpolation="higher")
    if not stride > 1:
        return
    spots["frame"] = (spots["clock"] - 1) // stride
    if spots.dropna().duplicated(["movie", "track", "frame"]).any():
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
    draft.table["frame"] = (draft.table["frame"] - 1) // stride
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
