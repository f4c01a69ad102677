"""CellProfiler's links from each object to its parent.

Its labels alone mislead: daughters keep their mother's, and each movie starts again from 1 while
the image number runs on.
"""

import re

import numpy as np
import pandas as pd

from velalign.tracks.log import Log
from velalign.tracks.reading.branches import branches_from_links
from velalign.tracks.reading.columns import Layout
from velalign.tracks.reading.numbers import parse_numbers
from velalign.tracks.reading.sheet import Sheet


def link_columns(layout: Layout) -> dict[str, int | None]:
    if "track" not in layout.roles:
        return {}
    label = layout.headings[layout.roles["track"]].key
    kind, _, distance = map(re.escape, label.partition("trackobjectslabel"))
    return {
        "ImageNumber": layout.find(f"(image|{kind})?imagenumber"),
        "ObjectNumber": layout.find(f"({kind})?(number)?objectnumber"),
        "ParentImageNumber": layout.find(f"{kind}trackobjectsparentimagenumber{distance}"),
        "ParentObjectNumber": layout.find(f"{kind}trackobjectsparentobjectnumber{distance}"),
    }


def follow_parents(
    sheet: Sheet, table: pd.DataFrame, labels: pd.Series, cells: dict[str, pd.Series], log: Log
) -> None:
    """Add `branch` to `table`, and refine its `movie`."""
    if len(cells) < 4:
        table["branch"] = _unbroken_runs(table, labels)
        log.note(
            sheet.name,
            "without the TrackObjects parent columns, a label that returns after a gap is taken "
            "as another cell, and movies are told apart only by metadata columns",
        )
        return
    links = pd.DataFrame(parse_numbers(sheet, cells)).assign(row=np.arange(len(table)))
    pairs = links.dropna().merge(
        links.drop_duplicates(["ImageNumber", "ObjectNumber"]),
        left_on=["ParentImageNumber", "ParentObjectNumber"],
        right_on=["ImageNumber", "ObjectNumber"],
        suffixes=("", "_parent"),
    )
    table["branch"] = branches_from_links(
        len(table), pairs["row_parent"].to_numpy(), pairs["row"].to_numpy()
    )

    # A movie begins where no object has a parent, and yet labels are ones that were seen before.
    images = links["ImageNumber"]
    is_reused = images > images.groupby([table["movie"], labels]).transform("min")
    has_parent = links["ParentImageNumber"] > 0
    begins = is_reused.groupby(images).any() & ~has_parent.groupby(images).any()
    if begins.any():
        run = images.map(begins.cumsum()).fillna(0)
        table["movie"] = table.groupby([table["movie"], run]).ngroup()
        log.note(sheet.name, f"labels start again, so there are {table['movie'].max() + 1} movies")


def _unbroken_runs(table: pd.DataFrame, labels: pd.Series) -> pd.Series:
    clock = table["frame" if "frame" in table else "time"].rank(method="dense").sort_values()
    return (clock.groupby(labels).diff() > 1).groupby(labels).cumsum()
