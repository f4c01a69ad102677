"""One place for each tracker. Those with more to say than their headings have a module."""

from velalign.tracks.reading.layout import Layout, Tracker
from velalign.tracks.reading.trackers import (
    cellprofiler,
    ilastik,
    imaris,
    manual_tracking,
    mastodon,
    mtrackj,
    napari,
    trackmate,
)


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
    trackmate.SUMMARY,
    mastodon.SPOTS,
    manual_tracking.RESULTS,
    mtrackj.POINTS,
    napari.POINTS,
    Tracker("trackpy", ("particle", "frame")),
    Tracker("btrack/napari", _is_btrack),
    Tracker("Icy", ("t", "x", "y", "z", "virtual"), {"frame": "t"}),
    ilastik.OBJECTS,
    Tracker(
        "Harmony",
        (".*trackpointx", ".*trackpointy"),
        {axis: f".*trackpoint{axis}" for axis in "xy"},
    ),
)

# Text that is no table: a pattern for how it begins, and the function that reads it.
TEXT_FORMATS = {
    "<": trackmate.read_xml,
    "(?i)mtrackj.{0,24}data file": mtrackj.read_mdf,
}
