"""Tracks as the readers hand them to the inference."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Tracks:
    """Cleaned tracks, in one unit of length and one of time.

    `points` is sorted by track and time, with one row per track and frame:

    - `track`: 0, 1, 2, ..., unique over all files and sheets;
    - `field`: 0, 1, 2, ... for each file or sheet, whose tracks share coordinates and a clock;
    - `frame`: whole frame intervals since the field's first frame, so missed frames are gaps;
    - `t`, `x`, `y`: finite floats. `y` is 0 where the file has one space column.

    Units are "µm", "h" and the like, or "pixel" and "frame" where none are known.
    """

    points: pd.DataFrame
    frame_interval: float
    length_unit: str
    time_unit: str
    notes: list[str] = field(default_factory=list)
