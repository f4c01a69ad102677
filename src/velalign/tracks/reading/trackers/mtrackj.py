"""MTrackJ: its table of points, and its .mdf files, which always hold pixels and frames."""

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.numbers import varies
from velalign.inputs.sheets import texts
from velalign.tracks.reading.layout import Draft, Tracker
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import PIXEL


def _refine(draft: Draft) -> None:
    """For an image without a frame interval, MTrackJ writes 0 for every time."""
    if draft.has("point", "time") and not varies(draft.table["time"]):
        draft.use_frames(draft.numbers("point")[0], "point")
        draft.note(
            "every time is the same, so PID is used, which counts points and not frames: a frame "
            "that was skipped goes unseen, whereas the .mdf file has the true frames"
        )


POINTS = Tracker("MTrackJ points", ("tid", "pid"), {"track": "tid", "point": "pid"}, refine=_refine)


def read_mdf(name: str, text: str) -> Spots:
    """The spots in the text of an .mdf file."""
    points = []
    tracks = [("", False)]  # Counted here, because each cluster numbers its tracks from 1.
    is_complete = False
    for number, line in enumerate(text.splitlines(), start=1):
        keyword, *values = line.casefold().split() or [""]
        if keyword == "track":
            tracks.append(("".join(values[:1]), "false" in values))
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
            points.append((len(tracks) - 1, frame, x, y, z))
    if not points:
        raise InputError(f"{name} holds no tracks; save it again from MTrackJ")
    if not is_complete:
        raise InputError(f"{name} is cut short; save it again from MTrackJ")
    table = dict(zip(("track", "frame", "x", "y", "z"), np.array(points).T, strict=True))
    labels, is_hidden = zip(*(tracks[point[0]] for point in points), strict=True)
    table.update(movie=np.zeros(len(points), int), label=texts(labels))
    columns = {"track": "Track", "frame": "t", "x": "x", "y": "y"}
    unwanted = {"in tracks that are hidden in MTrackJ": np.array(is_hidden)}
    return Spots(name, "MTrackJ data file", columns, table, PIXEL, unwanted=unwanted)
