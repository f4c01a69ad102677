"""One place for each tracker. Those with more to say than their headings have a module."""

from velalign.tracks.reading.layout import Layout, Tracker
from velalign.tracks.reading.trackers import (
    cellprofiler,
    imaris,
    manual_tracking,
    mastodon,
    mtrackj,
    napari,
    trackmate,
)
from velalign.tracks.reading.units import PIXEL


def _is_btrack(layout: Layout) -> bool:
    x, y = layout.find("x"), layout.find("y")
    if x is None or y is None or layout.find("id|trackid") is None or layout.find("t") is None:
        return False
    return y < x or layout.find("generation") is not None


# Tables: the first tracker whose signature fits wins.
TRACKERS = (
    cellprofiler.OBJECTS,
    imaris.POSITIONS,
    trackmate.SPOTS,
    mastodon.SPOTS,
    manual_tracking.RESULTS,
    mtrackj.POINTS,
    napari.POINTS,
    Tracker("trackpy", ("particle", "frame")),
    Tracker("btrack/napari", _is_btrack),
    Tracker("Icy", ("t", "x", "y", "z", "virtual"), {"frame": "t"}),
    Tracker(
        "ilastik",
        ("trackid", "labelimageid"),
        {axis: f"centeroftheobject{n} objectcenter{n}" for n, axis in enumerate("xyz")},
        length_unit=PIXEL,
    ),
)

# Text that is no table: a pattern for how it begins, and the function that reads it.
TEXT_FORMATS = {
    "<": trackmate.read_xml,
    "(?i)mtrackj.{0,24}data file": mtrackj.read_mdf,
}
