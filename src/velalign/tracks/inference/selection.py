"""Which tracks, and which parts of them, the model is fitted to."""

from collections.abc import Sequence

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.lanes import LONGEST_CELL, find_contacts
from velalign.tracks.reading.units import TIME
from velalign.tracks.wording import amount

FEWEST_POINTS = 3
# A cell rounds up for about an hour to divide, and its daughters take as long to polarise.
DIVISION_HOURS = 1.0
DIVISION_FRAMES = 10
LITTLE_CONTACT = 0.05  # a share of the time
MOST_CONTACT = 0.75
OVERLAP = (
    "the tracks pass through each other, as if they had a common origin, so the model cannot "
    "leave out contacts."
)


def kind_of(name: str) -> str:
    """Whether the cells of this name are "free" or "confined"."""
    return "free" if name == "free" else "confined"


def by_width(parts: Sequence[Tracks], widths: Sequence[float]) -> dict[float, list[Tracks]]:
    """The `parts` of each width, narrowest first. One set may hold a file for each width."""
    if not parts:
        return {}
    if len(widths) == 1:
        return {widths[0]: list(parts)}
    if len(parts) == 1 and len(parts[0].sources) == len(widths):
        (whole,) = parts
        track = whole.points["track"]
        files = track.map(whole.labels["file"]).to_numpy()
        parts = [whole.regrouped(track.to_numpy(), files == each.name) for each in whole.sources]
        if empty := [
            it.name for it, part in zip(whole.sources, parts, strict=True) if part.points.empty
        ]:
            raise InputError(f"no track of {empty[0]} is left; leave it and its width out", "width")
    if len(parts) != len(widths):
        raise InputError(
            f"has {len(widths)} values; give one for all the confined tracks, or one for each of "
            "their files",
            "width",
        )
    grouped: dict[float, list[Tracks]] = {width: [] for width in sorted(widths)}
    for part, width in zip(parts, widths, strict=True):
        grouped[width].append(part)
    return grouped


def files_note(name: str, parts: Sequence[Tracks]) -> list[str]:
    """A note of the files that went with one width, so that a wrong order shows."""
    files = dict.fromkeys(file for part in parts for file in part.labels["file"] if file)
    return [f"{name}: the tracks of {', '.join(files)}."] if files else []


def usable(name: str, cells: Cells) -> Cells:
    """The tracks that have enough points to turn. Raises `InputError` if none has a step."""
    cells = cells.only(cells.n_points >= FEWEST_POINTS)
    if not len(cells.step_rows):
        raise InputError(
            f"no track has {FEWEST_POINTS} points and two consecutive frames; check the columns "
            "and the frame interval with `velalign tracks`",
            kind_of(name),
        )
    return cells


def between_divisions(name: str, tracks: Tracks, notes: list[str]) -> Tracks:
    """The `tracks` without the time around each division that the file shows. Adds to `notes`."""
    if tracks.divisions.empty:
        return tracks
    margin = DIVISION_FRAMES * tracks.frame_interval
    if tracks.time_unit in TIME.sizes:
        margin = DIVISION_HOURS * TIME.factor("h", tracks.time_unit)
    points = tracks.points[["track", "t"]].reset_index(drop=True)
    margin = min(margin, np.ptp(points["t"].to_numpy()) / 4)  # or a short film would lose all
    pairs = points.reset_index().merge(tracks.divisions, on="track", suffixes=("", "_division"))
    is_near = (pairs["t"] - pairs["t_division"]).abs() <= margin + tracks.frame_interval / 10
    is_kept = ~points.index.isin(pairs["index"][is_near])
    # No pair of steps may span a division, so a track that runs on through one is cut there.
    starts_piece = (points["track"].diff() != 0).to_numpy() | ~is_kept
    n_tracks = tracks.divisions["track"].nunique()
    notes.append(
        f"{name}: the model leaves out {(~is_kept).sum():,} points within "
        f"{amount(margin, tracks.time_unit)} of a division, in {n_tracks:,} tracks."
    )
    return tracks.regrouped(np.cumsum(starts_piece), is_kept)


def find_immobile(cells: Cells, tracks: Tracks) -> np.ndarray:
    """True for each of the `cells`, which come from these `tracks`, that shows no motion."""
    # A piece of a split track may hold one rest and nothing else, so the whole track has a vote.
    wholes = tracks.labels.groupby(["file", "track_id"]).ngroup()
    whole = wholes[cells.origin[cells.first]].to_numpy()
    immobile = cells.immobile()
    return immobile & (np.bincount(whole, cells.n_points * np.where(immobile, 1, -1))[whole] > 0)


def moving(name: str, tracks: Tracks) -> Cells:
    """Without the tracks that show no motion, which would dilute the speed."""
    cells = usable(name, Cells.of(tracks))
    mobile = cells.only(~find_immobile(cells, tracks))
    if not len(mobile.step_rows):
        reason = "all cells are immobile: none strays beyond its own jitter"
        raise InputError(reason, kind_of(name))
    return mobile


def alone(cells: Cells, cell_length: float, notes: list[str]) -> Cells:
    """Free `cells` without their time in contact, if that is enough to matter. Adds to `notes`."""
    contacts = find_contacts(cells, cell_length, LONGEST_CELL * cell_length)
    share = contacts.touching.mean()
    if share <= LITTLE_CONTACT or cells.is_one_dimensional:
        return cells
    if contacts.overlap and share > MOST_CONTACT / 3:
        notes.append(f"free: {OVERLAP}")
        return cells
    if share > MOST_CONTACT:
        reason = f"they touch others for {share:.0%} of the time, and the model is of lone cells"
        raise InputError(f"{reason}; seed fewer, or check --cell-length", "free")
    notes.append(f"free: the model leaves out {share:.0%} of the time, in which cells touch.")
    return usable("free", cells.cut_at(contacts.touching))
