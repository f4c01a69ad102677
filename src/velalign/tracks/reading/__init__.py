"""Reading the exports of cell trackers.

`formats` turns each file into `Spots`, as the file states them. For a table, `table` does that,
with what `trackers` knows of each program. `cleaning` puts the spots on a regular clock and splits
them into single cells, and `combine` brings the files to common units. Where a table cannot be
read, or would lose many points, `advice` and `losses` look for options that do read it.
"""

from velalign.tracks.reading.combine import read_tracks

__all__ = ["read_tracks"]
