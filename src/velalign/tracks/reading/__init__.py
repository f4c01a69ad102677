"""Reading the exports of cell trackers.

`formats` turns a file into `Spots`, as the file states them, with the help of what `trackers`
knows of each program. `cleaning` puts those on a regular clock and splits them into single cells,
and `combine` joins the files in common units.
"""

from velalign.tracks.reading.combine import read_tracks

__all__ = ["read_tracks"]
