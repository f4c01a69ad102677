"""TrackMate's two XML files: the full model, and the short export of tracks."""

from typing import Any, TextIO
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from velalign.errors import InputError
from velalign.tracks.reading.branches import branches_from_links
from velalign.tracks.reading.numbers import attribute_floats
from velalign.tracks.reading.spots import Spots

_SPOT = {"time": "POSITION_T", "frame": "FRAME", "x": "POSITION_X", "y": "POSITION_Y"}
_DETECTION = {"frame": "t", "x": "x", "y": "y"}
# The attributes to keep, by element.
_WANTED = {
    "detection": (*_DETECTION.values(), "z"),
    "Spot": ("ID", *_SPOT.values(), "POSITION_Z"),
    "Edge": ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"),
    "Track": ("TRACK_ID",),
    "TrackID": ("TRACK_ID",),
}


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

    def table(self, tag: str) -> pd.DataFrame:
        """The attributes as numbers, and in `track` the count of tracks begun so far."""
        rows = self.rows[tag]
        table = pd.DataFrame({"track": np.array([row[0] for row in rows], dtype=float)})
        for place, key in enumerate(_WANTED[tag], start=1):
            table[key] = attribute_floats(self.name, f"{tag} {key}", (row[place] for row in rows))
        return table


def read_xml(name: str, text: TextIO) -> Spots:
    elements = _Elements(name)
    parser = create_parser(forbid_entities=True, forbid_external=True)
    parser.setContentHandler(elements)
    try:
        parser.feed(text.read(65_536).lstrip("\ufeff \t\r\n"))
        while chunk := text.read(1_000_000):
            parser.feed(chunk)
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
    if not elements.rows["detection" if elements.root == "Tracks" else "Edge"]:
        raise InputError(f"{name} holds no tracks; run TrackMate's tracking step, then save it")
    return _exported_tracks(elements) if elements.root == "Tracks" else _model(elements)


def _exported_tracks(elements: _Elements) -> Spots:
    name, settings = elements.name, elements.settings
    table = elements.table("detection").rename(columns={"t": "frame"}).assign(movie=0)
    table["label"] = (table["track"] - 1).map("{:.0f}".format)
    # `t` counts frames here, whatever the unit of time.
    (interval,) = attribute_floats(name, "frameInterval", [settings.get("frameinterval")])
    if 0 < interval < np.inf:
        table["time"] = table["frame"] * interval
    units = settings.get("spaceunits", ""), settings.get("timeunits", "")
    return Spots(name, "TrackMate tracks XML", {"track": "particle", **_DETECTION}, table, *units)


def _model(elements: _Elements) -> Spots:
    name, settings = elements.name, elements.settings
    roles = {key: role for role, key in _SPOT.items()} | {"POSITION_Z": "z"}
    table = elements.table("Spot").rename(columns=roles).assign(movie=0)
    edges = elements.table("Edge").drop_duplicates()
    ids = pd.Index(table["ID"])
    linked = edges[list(_WANTED["Edge"])]
    if not ids.is_unique or not np.isin(linked, ids).all():
        raise InputError(f"{name} links spots that are missing or repeated; save it again")
    source, target = (ids.get_indexer(linked[key]) for key in linked)

    track = np.full(len(table), np.nan)
    track[source] = track[target] = edges["track"]
    table["track"] = track
    # Links that were drawn by hand may point back in time.
    frames = table["frame"].to_numpy()
    forward = frames[source] <= frames[target]
    table["branch"] = branches_from_links(
        len(table), np.where(forward, source, target), np.where(forward, target, source)
    )
    tracks = elements.table("Track")
    table["label"] = table["track"].map(tracks.set_index("track")["TRACK_ID"].map("{:.0f}".format))
    if elements.has_track_filter:
        is_shown = tracks["TRACK_ID"].isin(elements.table("TrackID")["TRACK_ID"])
        table["hidden"] = table["track"].isin(tracks["track"][~is_shown])
    units = settings.get("spatialunits", ""), settings.get("timeunits", "")
    return Spots(name, "TrackMate model XML", {"track": "TRACK_ID", **_SPOT}, table, *units)
