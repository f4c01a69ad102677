"""MTrackJ's own .mdf files, which hold pixels and frames whatever the image's calibration."""

from typing import TextIO

import pandas as pd

from velalign.errors import InputError
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import PIXEL


def read_mdf(name: str, text: TextIO) -> Spots:
    rows = []
    track = 0  # Counted here, because each cluster numbers its tracks from 1.
    is_complete = False
    for number, line in enumerate(text, start=1):
        keyword, *values = line.casefold().split() or [""]
        if keyword == "track":
            track += 1
        elif keyword == "end":
            is_complete = True
        elif keyword == "point":
            try:
                x, y, z, frame = map(float, values[1:5])
            except ValueError:
                raise InputError(
                    f"{name}, line {number}: expected 'Point ID x y z t channel', not "
                    f"{line.strip()[:60]!r}; save the file again from MTrackJ"
                ) from None
            rows.append((track, frame, x, y, z))
    if not rows or not is_complete:
        problem = "is cut short" if rows else "holds no tracks"
        raise InputError(f"{name} {problem}; save it again from MTrackJ")
    table = pd.DataFrame(rows, columns=["track", "frame", "x", "y", "z"])
    table = table.assign(movie=0, label=table["track"].astype(str))
    columns = {"track": "Track", "frame": "t", "x": "x", "y": "y"}
    return Spots(name, "MTrackJ data file", columns, table, PIXEL)
