"""CellProfiler's table of objects, with the link from each to its parent.

Its labels alone mislead: daughters keep their mother's, and each movie starts again from 1 while
the image number runs on.
"""

import re

import numpy as np
import pandas as pd

from velalign.inputs.numbers import loose_floats
from velalign.tracks.reading.layout import Draft, Layout, Tracker
from velalign.tracks.reading.lineages import branches_from_links
from velalign.tracks.reading.units import PIXEL

_LINKS = ("object", "parent image", "parent object")


def _header(rows: list[list[str]], header: int) -> list[str] | None:
    """With several kinds of object, a row above the header names the kind."""
    above, cells = [[], *rows][header], rows[header]
    if len(above) == len(cells) and above[:1] and above[0].casefold() == "image" and all(above):
        return [f"{kind}_{cell}" for kind, cell in zip(above, cells, strict=True)]
    return None


def _columns(layout: Layout) -> dict[str, str]:
    labels = [key for key in layout.keys if "trackobjectslabel" in key]
    if "track" in layout.roles:
        labels = [layout.keys[layout.roles["track"]]]
    if len(labels) != 1:
        return {}
    kind, _, distance = map(re.escape, labels[0].partition("trackobjectslabel"))
    return {
        **{axis: f"{kind}locationcenter{axis}" for axis in "xyz"},
        "track": re.escape(labels[0]),
        "object": f"({kind})?(number)?objectnumber",
        "image": f"(image|{kind})?imagenumber",
        "parent image": f"{kind}trackobjectsparentimagenumber{distance}",
        "parent object": f"{kind}trackobjectsparentobjectnumber{distance}",
    }


def _refine(draft: Draft) -> None:
    """Add `branch` to the table, and refine its `movie`."""
    table = draft.table
    if not draft.has("image", *_LINKS):
        spots = draft.spots().sort_values(["track", "clock"])
        after_gap = spots["clock"].rank(method="dense").diff() > 1
        table["branch"] = after_gap.cumsum().sort_index().to_numpy()
        draft.note(
            "without the TrackObjects parent columns, a label that returns after a gap is taken "
            "as another cell, and movies are told apart only by metadata columns"
        )
        return
    images, objects, *parents = (loose_floats(draft.text(role)) for role in ("image", *_LINKS))
    row_of = {spot: row for row, spot in enumerate(zip(images, objects, strict=True))}
    earlier = np.array([row_of.get(parent, -1) for parent in zip(*parents, strict=True)])
    later = np.flatnonzero(earlier >= 0)
    table.update(branches_from_links(len(images), earlier[later], later))

    # A movie begins where no object has a parent, and yet labels are ones that were seen before.
    is_reused = images > pd.Series(images).groupby(draft.cell_numbers()).transform("min")
    beginnings = np.setdiff1d(images[is_reused], images[parents[0] > 0])
    if len(beginnings):
        parts = draft.spots().assign(part=np.searchsorted(beginnings, images, side="right"))
        table["movie"] = parts.groupby(["movie", "part"]).ngroup().to_numpy()
        draft.note(f"labels start again, so there are {table['movie'].max() + 1} movies")


OBJECTS = Tracker(
    "CellProfiler",
    (".*imagenumber", ".*trackobjects.*"),
    _columns,
    length_unit=PIXEL,
    header=_header,
    refine=_refine,
    advice="export Location_Center_X and Location_Center_Y too, as displacements are not enough",
)
