"""ilastik's tracking table, which has each centre twice: in whole pixels, and exactly."""

import numpy as np

from velalign.tracks.log import counted
from velalign.tracks.reading.layout import Draft, Tracker
from velalign.tracks.reading.units import PIXEL


def _refine(draft: Draft) -> None:
    """The exact centre is 0 for objects that had merged, so those take the other one."""
    if not draft.has("whole x", "whole y") or "x" in draft.options.columns:
        return
    table = draft.table
    is_merged = (table["x"] == 0) & (table["y"] == 0)
    if not is_merged.any():
        return
    for axis, whole in zip("xy", draft.numbers("whole x", "whole y"), strict=True):
        # Rounding down loses half a pixel on average.
        centre = np.where(whole % 1 == 0, whole + 0.5, whole)
        table[axis] = np.where(is_merged, centre, table[axis])
    draft.note(
        f"the exact centre is 0 for {counted(int(is_merged.sum()), 'point')}, as after a merger, "
        "so Center_of_the_object is used there"
    )


OBJECTS = Tracker(
    "ilastik",
    ("trackid", "labelimageid"),
    {
        **{axis: f"objectcenter{n} centeroftheobject{n}" for n, axis in enumerate("xyz")},
        "whole x": "centeroftheobject0",
        "whole y": "centeroftheobject1",
    },
    length_unit=PIXEL,
    refine=_refine,
)
