"""Imaris's Position table, in the image's coordinates or in a reference frame."""

from collections import Counter

from velalign.inputs.sheets import quoted, texts
from velalign.tracks.reading.layout import Draft, Layout, Tracker


def _columns(layout: Layout) -> dict[str, str]:
    columns = {axis: f"position{axis} position{axis}referenceframe" for axis in "xyz"}
    columns |= {"track": "trackid parent", "reference": "referenceframe"}
    time = layout.find("time")
    if time is None:
        return columns | {"time": "birth"}
    if not layout.headings[time].unit:
        return columns | {"frame": "time"}  # Without a unit, Time counts frames.
    return columns


def _refine(draft: Draft) -> None:
    if draft.has("unit") and not draft.units["x"]:
        draft.units["x"] = max(draft.text("unit"))  # one that we do not know, to be asked about
    if draft.has("reference"):
        # Each spot is listed once for each reference frame.
        names = texts([" ".join(name.split()) for name in draft.text("reference")])
        ((usual, _),) = Counter(sorted(names)).most_common(1)
        draft.unwanted[f"in reference frames other than {quoted(usual)}"] = names != usual


POSITIONS = Tracker(
    "Imaris",
    ("unit", "category|collection"),
    _columns,
    refine=_refine,
    advice="export the statistic Position, which has x and y for each spot",
)
