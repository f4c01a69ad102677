"""The trackers' files that are no tables: TrackMate's two kinds of XML, and MTrackJ's .mdf."""

from collections.abc import Iterable
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from velalign.base.errors import InputError
from velalign.inputs.sheets import Columns, as_text, texts
from velalign.tracks.reading.layout import Spots
from velalign.tracks.reading.lineages import branches_from_links
from velalign.tracks.reading.units import PIXEL

HIDDEN_IN_TRACKMATE = "in tracks that TrackMate's filters hide"
_SPOT = {"time": "POSITION_T", "frame": "FRAME", "x": "POSITION_X", "y": "POSITION_Y"}
_DETECTION = {"frame": "t", "x": "x", "y": "y"}
# The attributes to keep, by element.
_WANTED = {
    "particle": ("nSpots",),
    "detection": (*_DETECTION.values(), "z"),
    "Spot": ("ID", *_SPOT.values(), "POSITION_Z"),
    "Edge": ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"),
    "Track": ("TRACK_ID",),
    "TrackID": ("TRACK_ID",),
}


def _floats(name: str, what: str, values: Iterable[str | None]) -> np.ndarray:
    try:
        return np.array([float(value or "nan") for value in values])
    except ValueError as error:
        value = str(error).partition(": ")[2][:40]
        raise InputError(
            f"{name}: {what} is {value}, not a number; export the file again"
        ) from None


class _Elements(ContentHandler):
    """Keeps the few attributes that matter, so that no tree of the file is ever built."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.root = ""
        self.settings: dict[str, str] = {}
        self.has_track_filter = False
        self.n_tracks = 0
        self.rows: dict[str, list[tuple]] = {tag: [] for tag in _WANTED}

    def startElement(self, name: str, attrs: Any) -> None:
        if not self.root:
            self.root = name
            if name not in ("TrackMate", "Tracks"):
                raise InputError(
                    f"{self.name} is XML or HTML that begins with <{name[:40]}>, which is not "
                    "TrackMate's; export the tracks as CSV or xlsx"
                )
        if name in ("particle", "Track"):
            self.n_tracks += 1
        if name in _WANTED:
            self.rows[name].append((self.n_tracks, *map(attrs.get, _WANTED[name])))
        elif name in ("Tracks", "Model"):
            self.settings = {key.casefold(): value for key, value in attrs.items()}
        elif name == "FilteredTracks":
            self.has_track_filter = True

    def table(self, tag: str) -> Columns:
        """The attributes as numbers, and in `track` the count of tracks begun so far."""
        rows = self.rows[tag]
        table = {"track": np.array([row[0] for row in rows], dtype=float)}
        for place, key in enumerate(_WANTED[tag], start=1):
            table[key] = _floats(self.name, f"{tag} {key}", (row[place] for row in rows))
        return table


def read_xml(name: str, text: str) -> Spots:
    """The spots in either of TrackMate's XML files."""
    elements = _Elements(name)
    parser = create_parser(forbid_entities=True, forbid_external=True)
    parser.setContentHandler(elements)
    try:
        parser.feed(text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which TrackMate never writes and which are not "
            "expanded; export the file again"
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{name}, line {error.getLineNumber()}: the XML is damaged or cut short "
            f"({error.getMessage()}); export the file again"
        ) from None
    if elements.root == "Tracks" and elements.rows["detection"]:
        return _exported_tracks(elements)
    if elements.root == "TrackMate" and elements.rows["Edge"]:
        return _model(elements)
    raise InputError(f"{name} holds no tracks; run TrackMate's tracking step, then save it")


def _exported_tracks(elements: _Elements) -> Spots:
    name = elements.name
    settings = elements.settings
    table = elements.table("detection")
    # `t` counts frames here, whatever the unit of time.
    table["frame"] = table.pop("t")
    table.update(movie=np.zeros(len(table["x"]), int), label=as_text(table["track"] - 1))
    (interval,) = _floats(name, "frameInterval", [settings.get("frameinterval")])
    if 0 < interval < np.inf:
        table["time"] = table["frame"] * interval
    units = settings.get("spaceunits", ""), settings.get("timeunits", "")
    columns = {"track": "particle", **_DETECTION}
    unwanted = _divided(elements.table("particle"), table["track"])
    return Spots(name, "TrackMate tracks XML", columns, table, *units, unwanted)


def _divided(particles: Columns, tracks: np.ndarray) -> dict[str, np.ndarray]:
    """This export keeps one spot a frame, so a track that had more hops between its cells."""
    n_written = np.bincount(tracks.astype(int), minlength=len(particles["track"]) + 1)
    divided = particles["track"][particles["nSpots"] > n_written[particles["track"].astype(int)]]
    names = ", ".join(as_text(divided[:10] - 1))
    if len(divided) > 10:
        names += f" and {len(divided) - 10} more"
    reason = (
        f"in tracks that divide or merge ({names}), as this export hops between their cells, "
        "whereas TrackMate's full model XML keeps them apart"
    )
    return {reason: np.isin(tracks, divided)}


def _model(elements: _Elements) -> Spots:
    name = elements.name
    settings = elements.settings
    spots, edges, tracks = map(elements.table, ("Spot", "Edge", "Track"))
    table = {role: spots[key] for role, key in (_SPOT | {"z": "POSITION_Z"}).items()}
    ids = spots["ID"]
    links = np.unique(np.column_stack(list(edges.values())), axis=0)
    if len(np.unique(ids)) < len(ids) or not np.isin(links[:, 1:], ids).all():
        raise InputError(f"{name} links spots that are missing or repeated; save it again")
    order = np.argsort(ids)
    source, target = order[np.searchsorted(ids[order], links[:, 1:].T)]

    table["track"] = np.full(len(ids), np.nan)
    table["track"][source] = table["track"][target] = links[:, 0]
    # Links that were drawn by hand may point back in time.
    forward = table["frame"][source] <= table["frame"][target]
    ordered = len(ids), np.where(forward, source, target), np.where(forward, target, source)
    table.update(branches_from_links(*ordered))
    by_count = dict(zip(tracks["track"], tracks["TRACK_ID"], strict=True))
    track_ids = np.array([by_count.get(count, np.nan) for count in table["track"]])
    table.update(movie=np.zeros(len(ids), int), label=as_text(track_ids))
    is_shown = np.isin(track_ids, elements.table("TrackID")["TRACK_ID"])
    units = settings.get("spatialunits", ""), settings.get("timeunits", "")
    unwanted = {HIDDEN_IN_TRACKMATE: ~is_shown & elements.has_track_filter}
    columns = {"track": "TRACK_ID", **_SPOT}
    return Spots(name, "TrackMate model XML", columns, table, *units, unwanted)


def read_mdf(name: str, text: str) -> Spots:
    """The spots in the text of an .mdf file, which always holds pixels and frames."""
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


# Text that is no table: a pattern for how it begins, and the function that reads it.
TEXT_FORMATS = {
    "<": read_xml,
    "(?i)mtrackj.{0,24}data file": read_mdf,
}
