"""Tracks as the readers hand them to the inference."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from velalign.base.errors import InputError, non_negative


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


def _no_divisions() -> pd.DataFrame:
    return pd.DataFrame({"track": np.empty(0, np.int64), "t": np.empty(0)})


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

    `divisions` has the `track` and `t` of each point at which a track ends or begins with a cell
    division that the file shows. `jumps` has the `file`, `track_id`, `t`, `length` and `kept` of
    each tracking jump, and is None until the tracks have been searched for them. `origins` is what
    `labels` gives, if it is known.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"track": [1, 1, 2, 2], "t [h]": [0, 1, 0, 1], "x [um]": [0, 9, 4, 5]})
    >>> tracks = velalign.read_tracks(table)
    >>> tracks.mean_speed, tracks.filtered(min_displacement=2).mean_speed
    (5.0, 9.0)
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
    divisions: pd.DataFrame = field(default_factory=_no_divisions)

    @property
    def labels(self) -> pd.DataFrame:
        """The user's `file` and `track_id` for each `track`. The pieces of a track share them."""
        tracks = pd.Index(self.points["track"].unique(), name="track")
        numbered = pd.DataFrame({"file": "", "track_id": tracks.astype(str)}, index=tracks)
        if self.origins is None:
            return numbered
        return self.origins.reindex(tracks).fillna(numbered)

    @property
    def n_tracks_read(self) -> int:
        """How many tracks the files held, before any were dropped or split."""
        return sum(source.n_tracks_read for source in self.sources)

    @property
    def n_points_read(self) -> int:
        """How many points the files held, before any were dropped."""
        return sum(source.n_points_read for source in self.sources)

    @property
    def mean_speed(self) -> float:
        """Path length in x and y over time, between consecutive points of each track."""
        steps = self.points.groupby("track")[["t", "x", "y"]].diff().dropna()
        return float(np.hypot(steps["x"], steps["y"]).sum() / steps["t"].sum())

    def filtered(
        self, *, min_duration: float | None = None, min_displacement: float | None = None
    ) -> Self:
        """The tracks that last long enough and move far enough. `notes` says how many went.

        Both are measured from a track's first point to its last: `min_duration` in `time_unit`,
        and `min_displacement` as a straight line, in `length_unit`.

        Raises `InputError` if no track is left.
        """
        tracks = self
        if min_duration is not None:
            duration = tracks._first_to_last()["t"]
            tracks = tracks._at_least(min_duration, duration, "duration", self.time_unit)
        if min_displacement is not None:
            net = tracks._first_to_last()
            distance = np.hypot(net["x"], net["y"])
            tracks = tracks._at_least(min_displacement, distance, "displacement", self.length_unit)
        return tracks

    def _first_to_last(self) -> pd.DataFrame:
        by_track = self.points.groupby("track")[["t", "x", "y"]]
        return by_track.last() - by_track.first()

    def _at_least(self, least: float, by_track: pd.Series, quantity: str, unit: str) -> Self:
        least = non_negative(least, f"min_{quantity}")
        # Six frames of 1/6 h last an hour, however their sum is rounded.
        passes = by_track >= least * (1 - 1e-9)
        if not passes.any():
            raise InputError(
                f"no track has a {quantity} of {least:g} {unit}; the largest is "
                f"{by_track.max():.4g} {unit}",
                f"min_{quantity}",
            )
        is_kept = self.points["track"].map(passes).to_numpy()
        reason = f"with a {quantity} under {least:g} {unit}"
        note = f"Dropped {(~passes).sum():,} of {len(passes):,} tracks, those {reason}."
        if quantity == "displacement" and not passes.all():
            note += " Those that remain are faster and more persistent than the cells as a whole."
        files = self.points["track"][~is_kept].map(self.labels["file"])
        losses = [
            Change(str(file), f"in tracks {reason}", int(count))
            for file, count in files.value_counts(sort=False).items()
        ]
        kept = self.regrouped(self.points["track"].to_numpy(), is_kept)
        return replace(kept, notes=[*self.notes, note], dropped=[*self.dropped, *losses])

    def regrouped(self, pieces: np.ndarray, is_kept: np.ndarray) -> Self:
        """The points that are kept, with a track for each piece. Both arrays run along `points`.

        A piece lies within one track, and inherits its label and the divisions among its points.
        """
        old = self.points[is_kept].assign(piece=pd.factorize(pieces[is_kept])[0])
        origins = self.labels.loc[old.drop_duplicates("piece")["track"]]
        divisions = old.merge(self.divisions, on=["track", "t"])
        return replace(
            self,
            points=old.assign(track=old["piece"]).drop(columns="piece").reset_index(drop=True),
            origins=origins.reset_index(drop=True).rename_axis("track"),
            divisions=pd.DataFrame({"track": divisions["piece"], "t": divisions["t"]}),
        )
