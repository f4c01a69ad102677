"""What sets each tracker's tables apart: its headings, its units and its quirks."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import is_false, loose_floats, varies
from velalign.inputs.sheets import quoted, texts
from velalign.tracks.log import counted
from velalign.tracks.reading.layout import Draft, Layout, Tracker
from velalign.tracks.reading.lineages import branches_from_links
from velalign.tracks.reading.tracker_files import HIDDEN_IN_TRACKMATE
from velalign.tracks.reading.units import PIXEL, TIME

_LINKS = ("object", "parent image", "parent object")


def _cellprofiler_header(rows: list[list[str]], header: int) -> list[str] | None:
    """With several kinds of object, a row above the header names the kind."""
    above = [[], *rows][header]
    cells = rows[header]
    if len(above) == len(cells) and above[:1] and above[0].casefold() == "image" and all(above):
        return [f"{kind}_{cell}" for kind, cell in zip(above, cells, strict=True)]
    return None


def _cellprofiler_columns(layout: Layout) -> dict[str, str]:
    labels = [key for key in layout.keys if "trackobjectslabel" in key]
    if "track" in layout.roles:
        labels = [layout.keys[layout.roles["track"]]]
    if len(labels) != 1:
        return {}
    kind, _, distance = map(re.escape, labels[0].partition("trackobjectslabel"))
    return {
        **{axis: f"{kind}locationcenter{axis}" for axis in "xyz"},
        "track": re.escape(labels[0]),
        "object": f"({kind})?(number)?objectnumber",
        "image": f"(image|{kind})?imagenumber",
        "parent image": f"{kind}trackobjectsparentimagenumber{distance}",
        "parent object": f"{kind}trackobjectsparentobjectnumber{distance}",
    }


def _refine_cellprofiler(draft: Draft) -> None:
    """Add `branch` to the table, and refine its `movie`.

    Labels alone mislead: daughters keep their mother's, and each movie starts again from 1 while
    the image number runs on.
    """
    table = draft.table
    if not draft.has("image", *_LINKS):
        spots = draft.spots().sort_values(["track", "clock"])
        after_gap = spots["clock"].rank(method="dense").diff() > 1
        table["branch"] = after_gap.cumsum().sort_index().to_numpy()
        draft.note(
            "without the TrackObjects parent columns, a label that returns after a gap is taken "
            "as another cell, and movies are told apart only by metadata columns"
        )
        return
    images, objects, *parents = (loose_floats(draft.text(role)) for role in ("image", *_LINKS))
    row_of = {spot: row for row, spot in enumerate(zip(images, objects, strict=True))}
    earlier = np.array([row_of.get(parent, -1) for parent in zip(*parents, strict=True)])
    later = np.flatnonzero(earlier >= 0)
    table.update(branches_from_links(len(images), earlier[later], later))

    # A movie begins where no object has a parent, and yet labels are ones that were seen before.
    is_reused = images > pd.Series(images).groupby(draft.cell_numbers()).transform("min")
    beginnings = np.setdiff1d(images[is_reused], images[parents[0] > 0])
    if len(beginnings):
        parts = draft.spots().assign(part=np.searchsorted(beginnings, images, side="right"))
        table["movie"] = parts.groupby(["movie", "part"]).ngroup().to_numpy()
        draft.note(f"labels start again, so there are {table['movie'].max() + 1} movies")


CELLPROFILER = Tracker(
    "CellProfiler",
    (".*imagenumber", ".*trackobjects.*"),
    _cellprofiler_columns,
    length_unit=PIXEL,
    header=_cellprofiler_header,
    refine=_refine_cellprofiler,
    has_sure_id=True,
    advice="export Location_Center_X and Location_Center_Y too, as displacements are not enough",
)


def _refine_ilastik(draft: Draft) -> None:
    """The exact centre is 0 for objects that had merged, so those take the one in whole pixels."""
    if not draft.has("whole x", "whole y") or "x" in draft.options.columns:
        return
    table = draft.table
    is_merged = (table["x"] == 0) & (table["y"] == 0)
    if not is_merged.any():
        return
    for axis, whole in zip("xy", draft.numbers("whole x", "whole y"), strict=True):
        # Rounding down loses half a pixel on average.
        centre = np.where(whole % 1 == 0, whole + 0.5, whole)
        table[axis] = np.where(is_merged, centre, table[axis])
    draft.note(
        f"the exact centre is 0 for {counted(int(is_merged.sum()), 'point')}, as after a merger, "
        "so Center_of_the_object is used there"
    )


ILASTIK = Tracker(
    "ilastik",
    ("trackid", "labelimageid"),
    {
        **{axis: f"objectcenter{n} centeroftheobject{n}" for n, axis in enumerate("xyz")},
        "whole x": "centeroftheobject0",
        "whole y": "centeroftheobject1",
    },
    length_unit=PIXEL,
    refine=_refine_ilastik,
)


def _imaris_columns(layout: Layout) -> dict[str, str]:
    columns = {axis: f"position{axis} position{axis}referenceframe" for axis in "xyz"}
    columns |= {"track": "trackid parent", "reference": "referenceframe"}
    time = layout.find("time")
    if time is None:
        return columns | {"time": "birth"}
    if not layout.headings[time].unit:
        return columns | {"frame": "time"}  # Without a unit, Time counts frames.
    return columns


def _refine_imaris(draft: Draft) -> None:
    if draft.has("unit") and not draft.units["x"]:
        draft.units["x"] = max(draft.text("unit"))  # one that we do not know, to be asked about
    if draft.has("reference"):
        # Each spot is listed once for each reference frame.
        names = texts([" ".join(name.split()) for name in draft.text("reference")])
        ((usual, _),) = Counter(sorted(names)).most_common(1)
        draft.unwanted[f"in reference frames other than {quoted(usual)}"] = names != usual


IMARIS = Tracker(
    "Imaris",
    ("unit", "category|collection"),
    _imaris_columns,
    refine=_refine_imaris,
    has_sure_id=True,
    advice="export the statistic Position, which has x and y for each spot",
)


def _refine_manual_tracking(draft: Draft) -> None:
    """A slice counts channels and planes too, so points several slices apart are a frame apart."""
    if "frame" not in draft.table or "frame" in draft.options.columns:
        return
    spots = draft.spots().drop_duplicates(["movie", "track", "clock"]).sort_values("clock")
    steps = spots.groupby(["movie", "track"])["clock"].diff()
    stride = steps.quantile(0.5, interpolation="higher")
    if not stride > 1:
        return
    spots["frame"] = (spots["clock"] - 1) // stride
    if spots.dropna().duplicated(["movie", "track", "frame"]).any():
        return

    by_slice = f"--frame-column {draft.layout.choice(draft.layout.roles['frame'])}"
    if (given := draft.options.frame_interval) is not None:
        if _was_set_to(draft, given * stride) and not _was_set_to(draft, given):
            return
        if not _was_set_to(draft, given):
            raise InputError(
                f"in {draft.sheet.name}, points are {stride:g} slices apart; if those are frames, "
                f"add {by_slice}, and if they are channels or planes of one frame, give "
                f"{by_slice} --frame-interval {given / stride:.10g}"
            )
    draft.table["frame"] = (draft.table["frame"] - 1) // stride
    draft.note(
        f"points are {stride:g} slices apart, which are taken as channels or planes of one frame; "
        f"if each slice is a frame, give {by_slice}"
    )


def _was_set_to(draft: Draft, interval: float) -> bool:
    """Distance over Velocity is the time from point to point that the plugin was told."""
    if not draft.has("distance", "velocity"):
        return False
    distances, speeds = (loose_floats(draft.text(role)) for role in ("distance", "velocity"))
    moved = (distances > 0) & (speeds > 0)
    if not moved.any():
        return False
    stated = distances[moved].sum() / speeds[moved].sum()
    unit = draft.options.time_unit or "s"
    told = np.array([interval * TIME.factor(unit, other) for other in ("s", "min", "h", unit)])
    return bool((np.abs(stated / told - 1) < 0.05).any())


MANUAL_TRACKING = Tracker(
    "ImageJ Manual Tracking",
    ("trackno?", "sliceno?"),
    {"distance": "distance", "velocity": "velocity"},
    length_unit=PIXEL,
    refine=_refine_manual_tracking,
    has_sure_id=True,
)


def _mastodon_header(rows: list[list[str]], header: int) -> list[str] | None:
    """X, Y and Z stand in a second row, under "Spot position"."""
    for top in range(max(header - 1, 0), min(header + 1, len(rows) - 1)):
        features, parts = rows[top : top + 2]
        if "spot position" in map(str.casefold, features) and "x" in map(str.casefold, parts):
            return [
                f"{feature} {part}".strip() for feature, part in zip(features, parts, strict=False)
            ]
    return None


MASTODON = Tracker(
    "Mastodon",
    ("spotframe|spottrackid", "spotpositionx"),
    # Its tracks are whole lineages, and its branches single cells.
    {"track": "branchspotid spottrackid"},
    header=_mastodon_header,
    has_sure_id=True,
)


def _refine_mtrackj(draft: Draft) -> None:
    """For an image without a frame interval, MTrackJ writes 0 for every time."""
    if draft.has("point", "time") and not varies(draft.table["time"]):
        draft.use_frames(draft.numbers("point")[0], "point")
        draft.note(
            "every time is the same, so PID is used, which counts points and not frames: a frame "
            "that was skipped goes unseen, whereas the .mdf file has the true frames"
        )


MTRACKJ = Tracker(
    "MTrackJ points", ("tid", "pid"), {"track": "tid", "point": "pid"}, refine=_refine_mtrackj
)


def _napari_columns(layout: Layout) -> dict[str, str]:
    """The axes are numbered as in the image: time first, x last."""
    axes = sorted(key for key in layout.keys if key.startswith("axis") and key[4:].isdigit())
    columns = {"x": axes[-1], "y": axes[-2]}
    if len(axes) > 2 and not layout.places_for("time") and not layout.places_for("frame"):
        columns["frame"] = axes[0]
    if len(axes) > 3:
        columns["z"] = axes[-3]
    if layout.find("vertexindex") is not None:
        columns["track"] = "trackid index"  # A path that is drawn through time is a track.
    return columns


NAPARI = Tracker("napari points", ("axis0", "axis1"), _napari_columns)


def _refine_trackmate(draft: Draft) -> None:
    if draft.has("visible"):
        draft.unwanted[HIDDEN_IN_TRACKMATE] = is_false(draft.text("visible"))


TRACKMATE = Tracker(
    "TrackMate spots",
    ("positionx", "positiont|quality"),
    {"track": "trackid", "visible": "trackvisible|trackvisibility"},
    refine=_refine_trackmate,
    has_sure_id=True,
    advice="export the table of spots, which has POSITION_X and POSITION_Y",
)
# The tables of edges and of tracks. Their "locations" are averages, which would smooth the paths.
TRACKMATE_SUMMARY = Tracker(
    "TrackMate edges or tracks",
    ("trackid", "spotsourceid|numberspots"),
    advice=TRACKMATE.advice,
)


def _is_btrack(layout: Layout) -> bool:
    x, y = layout.find("x"), layout.find("y")
    if x is None or y is None or layout.find("id|trackid") is None or layout.find("t") is None:
        return False
    return y < x or layout.find("generation") is not None


# The first tracker whose signature fits wins.
TRACKERS = (
    CELLPROFILER,
    IMARIS,
    TRACKMATE,
    TRACKMATE_SUMMARY,
    MASTODON,
    MANUAL_TRACKING,
    MTRACKJ,
    NAPARI,
    Tracker(
        "DeepLabCut",
        ("coords", "likelihood"),
        refusal="has DeepLabCut's body parts, which are not separate cells; choose one by the "
        "numbers of its columns, as in --frame-column 1 --x-column 2 --y-column 3",
    ),
    Tracker("trackpy", ("particle", "frame")),
    Tracker("btrack/napari", _is_btrack),
    Tracker("Icy", ("t", "x", "y", "z", "virtual"), {"frame": "t"}),
    ILASTIK,
    Tracker(
        "Harmony",
        (".*trackpointx", ".*trackpointy"),
        {axis: f".*trackpoint{axis}" for axis in "xy"},
    ),
)
