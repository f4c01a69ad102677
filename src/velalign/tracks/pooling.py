"""Several sets of tracks as one, and the tracks that two sets have in common."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.reading.calibration import intervals_agree
from velalign.tracks.reading.units import LENGTH, TIME

FEWEST_PLACES = 5  # two cells may rest on the same pixel or two by chance


def pooled(parts: Sequence[Tracks], length_unit: str, time_unit: str) -> Tracks:
    """All the `parts`, which have been searched for jumps, in these units and with new numbers."""
    interval = parts[0].frame_interval * TIME.factor(parts[0].time_unit, time_unit)
    points = []
    labels = []
    divisions = []
    jumps = []
    n_tracks = n_fields = 0
    for part in parts:
        length = LENGTH.factor(part.length_unit, length_unit)
        time = TIME.factor(part.time_unit, time_unit)
        if not intervals_agree(part.frame_interval * time, interval):
            raise InputError(
                f"frames are {interval:g} {time_unit} apart in some of these tracks and "
                f"{part.frame_interval * time:g} in others; analyse each frame rate on its own",
                "confined",
            )
        old = part.points
        numbers = pd.Series(n_tracks + np.arange(len(part.labels)), index=part.labels.index)
        renumbered = {"track": old["track"].map(numbers), "field": old["field"] + n_fields}
        converted = {"t": old["t"] * time, "x": old["x"] * length, "y": old["y"] * length}
        points.append(old.assign(**renumbered, **converted))
        labels.append(part.labels)
        divided = part.divisions[part.divisions["track"].isin(numbers.index)]
        divisions.append(divided.assign(track=divided["track"].map(numbers), t=divided["t"] * time))
        assert part.jumps is not None
        jumps.append(
            part.jumps.assign(t=part.jumps["t"] * time, length=part.jumps["length"] * length)
        )
        n_tracks += len(numbers)
        n_fields += int(old["field"].to_numpy().max(initial=0)) + 1
    return Tracks(
        pd.concat(points, ignore_index=True),
        interval,
        length_unit,
        time_unit,
        notes=[note for part in parts for note in part.notes],
        origins=pd.concat(labels, ignore_index=True).rename_axis("track"),
        jumps=pd.concat(jumps, ignore_index=True),
        divisions=pd.concat(divisions, ignore_index=True),
    )


def digests(tracks: Tracks) -> list[str]:
    """A digest of each moving track's positions, which its ID, file and times do not change."""
    cells = Cells.of(tracks)
    found = []
    for places in cells.by_track(cells.position.astype(np.float32, order="C")):
        if len(np.unique(places.view(np.complex64))) >= FEWEST_PLACES:
            found.append(hashlib.sha256(places.tobytes()).hexdigest()[:16])
    return found
