"""Tracks as the readers hand them to the inference."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Source:
    """What was understood of one file or sheet. Its counts are before any filtering."""

    name: str
    format: str
    columns: dict[str, str]
    length_unit: str
    time_unit: str
    n_tracks_read: int
    n_points_read: int


@dataclass(frozen=True)
class Change:
    """How many points were dropped, or tracks split, in one source for one reason."""

    source: str
    reason: str
    count: int


@dataclass(frozen=True)
class Tracks:
    """Cleaned tracks, in one unit of length and one of time.

    `points` is sorted by track and time, with one row per track and frame:

    - `track`: 0, 1, 2, ..., unique over all files and sheets;
    - `field`: 0, 1, 2, ... for each file, sheet or movie, which shares coordinates and a clock;
    - `frame`: whole frame intervals since the field's first frame, so missed frames are gaps;
    - `t`, `x`, `y`: finite floats. `y` is 0 where the file has one space column.

    Units are "µm", "h" and the like, or "pixel" and "frame" where none are known. `notes` says in
    sentences all that was dropped, split or assumed.

    `jumps` has the `file`, `track_id`, `t`, `length` and `kept` of each tracking jump, and is None
    until the tracks have been searched for them. `origins` is what `labels` gives, if it is known.
    """

    points: pd.DataFrame
    frame_interval: float
    length_unit: str
    time_unit: str
    notes: list[str] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    dropped: list[Change] = field(default_factory=list)
    split: list[Change] = field(default_factory=list)
    origins: pd.DataFrame | None = None
    jumps: pd.DataFrame | None = None

    @property
    def labels(self) -> pd.DataFrame:
        """The user's `file` and `track_id` for each `track`. The pieces of a track share them."""
        tracks = pd.Index(self.points["track"].unique(), name="track")
        numbered = pd.DataFrame({"file": "", "track_id": tracks.astype(str)}, index=tracks)
        return numbered if self.origins is None else self.origins.reindex(tracks).fillna(numbered)

    @property
    def n_tracks_read(self) -> int:
        return sum(source.n_tracks_read for source in self.sources)

    @property
    def n_points_read(self) -> int:
        return sum(source.n_points_read for source in self.sources)

    @property
    def mean_speed(self) -> float:
        """Path length in x and y over time, between consecutive points of each track."""
        steps = self.points.groupby("track")[["t", "x", "y"]].diff().dropna()
        return float(np.hypot(steps["x"], steps["y"]).sum() / steps["t"].sum())
