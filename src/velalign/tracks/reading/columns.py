"""Finding a table's header, the tracker that wrote it, and the column for each role."""

import re
from dataclasses import dataclass, field

from velalign.errors import InputError
from velalign.tracks.reading.headings import Heading, parse_heading
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import NoPositions, Sheet
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME

PLAIN = "plain table"
CELLPROFILER = "CellProfiler"
IMARIS = "Imaris"
MANUAL_TRACKING = "ImageJ Manual Tracking"
TRACKMATE = "TrackMate spots"

_ROLES = ("track", "time", "frame", "x", "y")
# A tracker is known by headings that all occur. The first that fits wins.
_SIGNATURES = {
    CELLPROFILER: [".*imagenumber", ".*trackobjects.*"],
    TRACKMATE: ["positionx", "positiont|quality"],
    IMARIS: ["unit", "category|collection"],
    MANUAL_TRACKING: ["trackno?", "sliceno?"],
    "MTrackJ points": ["tid", "pid"],
    "trackpy": ["particle", "frame"],
    "btrack/napari": ["id|trackid", "t", "x", "y"],
}


@dataclass
class Layout:
    header: int
    headings: list[Heading]
    format: str
    roles: dict[str, int] = field(default_factory=dict)
    named_movie_columns: list[int] = field(default_factory=list)
    likely_movie_columns: list[int] = field(default_factory=list)

    @property
    def movie_columns(self) -> list[int]:
        return self.named_movie_columns or self.likely_movie_columns

    def find(self, pattern: str) -> int | None:
        keys = (heading.key for heading in self.headings)
        return next((place for place, key in enumerate(keys) if re.fullmatch(pattern, key)), None)

    def text(self, role: str) -> str:
        return self.headings[self.roles[role]].text


def find_header(rows: list[list[str]], options: Options) -> tuple[int, int]:
    """The first row that names the most roles, and how many it names."""

    def score(row: list[str]) -> int:
        headings = [parse_heading(cell) for cell in row if cell and not cell[0].isdigit()]
        named = sum(
            any(heading.is_called(name) for heading in headings)
            for name in options.columns.values()
        )
        known = {role for role in _ROLES for heading in headings if heading.rank(role) is not None}
        # Time and frame count once, so that a units row with "(frame)" never outdoes the header.
        return 2 * named + len({"time" if role == "frame" else role for role in known})

    scores = [score(row) for row in rows]
    best = max(scores, default=0)
    if best:
        return scores.index(best), best
    return max(range(len(rows)), key=lambda index: sum(map(bool, rows[index])), default=0), 0


def find_layout(sheet: Sheet, options: Options) -> Layout:
    header, score = find_header(sheet.head, options)
    layout = Layout(header, _headings(sheet.head, header), PLAIN)
    layout.format = _format(layout)
    for role, name in options.columns.items():
        _take_named(sheet, layout, role, name, score)
    # Whoever names only the time or only the frame means the other not to be used.
    unwanted = {"time", "frame"} if {"time", "frame"} & options.columns.keys() else set()
    _take_tracker_columns(layout, unwanted)
    for role in (*_ROLES, "z"):
        if role not in layout.roles and role not in unwanted:
            _take_best(sheet, layout, role)
    _take_unusual_axes(layout)
    _check_complete(sheet, layout, options, score)
    layout.likely_movie_columns = [place for _, place in _candidates(layout, "movie")]
    return layout


def _headings(rows: list[list[str]], header: int) -> list[Heading]:
    cells = rows[header] if rows else []
    above = rows[header - 1] if header else []
    # With several kinds of object, CellProfiler names the kind in a row above the header.
    if len(above) == len(cells) and above[:1] and above[0].casefold() == "image" and all(above):
        cells = [f"{kind}_{cell}" for kind, cell in zip(above, cells, strict=True)]
    return [parse_heading(cell) for cell in cells]


def _format(layout: Layout) -> str:
    for name, patterns in _SIGNATURES.items():
        if all(layout.find(pattern) is not None for pattern in patterns):
            x, y = layout.find("x"), layout.find("y")
            is_napari = x is not None and y is not None and y < x
            if name != "btrack/napari" or is_napari or layout.find("generation") is not None:
                return name
    return PLAIN


def _listing(layout: Layout) -> str:
    names = [repr(heading.text[:40]) for heading in layout.headings if heading.text]
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def _take_named(sheet: Sheet, layout: Layout, role: str, name: str, score: int) -> None:
    def matches(name: str) -> list[int]:
        headings = list(enumerate(layout.headings))
        exact = [place for place, heading in headings if heading.text == name.strip()]
        return exact or [place for place, heading in headings if heading.is_called(name)]

    option = f"{role}_column"
    places = []
    for part in name.split(",") if role == "track" and not matches(name) else [name]:
        found = matches(part)
        if not found:
            reason = f"{sheet.name} has no column {part!r}; it has {_listing(layout)}"
            raise NoPositions(reason, option, score)
        if len(found) > 1:
            raise _ambiguous(sheet, layout, role, found)
        if found[0] in layout.roles.values():
            raise InputError(f"{part!r} is named for two roles; give each its own column", option)
        places.append(found[0])
    layout.roles[role] = places[-1]
    layout.named_movie_columns += places[:-1]


def _take_tracker_columns(layout: Layout, unwanted: set[str]) -> None:
    """The columns whose meaning depends on the tracker."""
    patterns = {}
    if layout.format == IMARIS:
        patterns["track"] = "trackid|parent"
        time = layout.find("time")
        if time is None and "time" not in unwanted:
            patterns["time"] = "birth"
        if time is not None and not layout.headings[time].unit and "frame" not in unwanted:
            layout.roles["frame"] = time  # Without a unit, Imaris's Time counts frames.
    if layout.format == CELLPROFILER:
        labels = [place for rank, place in _candidates(layout, "track") if rank == 0]
        label = layout.roles.get("track", labels[0] if len(labels) == 1 else None)
        if label is not None:
            kind = re.escape(layout.headings[label].key.partition("trackobjects")[0])
            patterns = {axis: f"{kind}locationcenter{axis}" for axis in "xyz"}
    for role, pattern in patterns.items():
        place = layout.find(pattern)
        if place is not None and place not in layout.roles.values():
            layout.roles.setdefault(role, place)


def _candidates(layout: Layout, role: str) -> list[tuple[int, int]]:
    """(rank, place) for each column that is still free and could have the role."""
    ranks = ((heading.rank(role), place) for place, heading in enumerate(layout.headings))
    taken = {*layout.roles.values(), *layout.movie_columns}
    return [(rank, place) for rank, place in ranks if rank is not None and place not in taken]


def _take_best(sheet: Sheet, layout: Layout, role: str) -> None:
    candidates = _candidates(layout, role)
    if role == "track" and layout.format in (IMARIS, TRACKMATE):
        # Their ID and Label belong to a spot, not to a track.
        candidates = [(r, p) for r, p in candidates if "track" in layout.headings[p].key]
    if role == "y" and (twin := _twin_of_x(layout)) is not None:
        candidates = [(0, twin)]
    if not candidates:
        return

    def merit(candidate: tuple[int, int]) -> tuple[bool, int]:
        rank, place = candidate
        unit = (TIME if role == "time" else LENGTH).parse(layout.headings[place].unit)
        return unit in (None, PIXEL, FRAME), rank

    best = min(map(merit, candidates))
    places = [candidate[1] for candidate in candidates if merit(candidate) == best]
    units = {TIME.parse(layout.headings[place].unit) for place in places}
    same_time_in_several_units = role == "time" and len(units) == len(places)
    # trackpy's filters leave the frame as the index too, so it is saved twice.
    same_frame = role == "frame" and layout.format == "trackpy"
    if len(places) > 1 and not (role == "z" or same_time_in_several_units or same_frame):
        raise _ambiguous(sheet, layout, role, places)
    layout.roles[role] = places[0]


def _twin_of_x(layout: Layout) -> int | None:
    """The one column whose heading is that of x, with y in its place."""
    if "x" not in layout.roles:
        return None
    x = layout.headings[layout.roles["x"]]
    words = tuple("y" if word == "x" else word for word in x.words)
    twins = [
        place
        for place, heading in enumerate(layout.headings)
        if (heading.words, heading.unit) == (words, x.unit) and place not in layout.roles.values()
    ]
    return twins[0] if len(twins) == 1 and "x" in x.words else None


def _take_unusual_axes(layout: Layout) -> None:
    if "x" in layout.roles or layout.format == IMARIS:
        return
    # scikit-image numbers its axes so that x comes last.
    centroids = [layout.find(f"centroid{axis}") for axis in "210"]
    if "y" not in layout.roles and centroids[1] is not None:
        present = [place for place in centroids if place is not None]
        layout.roles.update(zip("xyz", present, strict=False))
    elif any("x" in heading.words for heading in layout.headings):
        return
    elif "y" in layout.roles:
        layout.roles["x"] = layout.roles.pop("y")
    elif (position := layout.find("position|pos|location|coordinate")) is not None:
        layout.roles["x"] = position


def _ambiguous(sheet: Sheet, layout: Layout, role: str, places: list[int]) -> InputError:
    names = [layout.headings[place].text for place in places]
    if len(set(names)) == 1:
        return InputError(
            f"{sheet.name} has {len(names)} columns called {names[0]!r}; keep one, and put "
            "tracks below each other with one row for each cell and frame"
        )
    listed = " or ".join(map(repr, names[:4]))
    return InputError(f"in {sheet.name}, {role} could be {listed}; name one", f"{role}_column")


def _check_complete(sheet: Sheet, layout: Layout, options: Options, score: int) -> None:
    roles = layout.roles
    missing = [axis for axis in "xy" if axis not in roles]
    # One space column is fine, unless y seems to be there under a name that we do not know.
    y_is_expected = layout.format in (IMARIS, TRACKMATE, CELLPROFILER) or any(
        (re.search("^y|y$", word) and len(word) < 3) or re.fullmatch("y(val|um|px|pix).*", word)
        for place, heading in enumerate(layout.headings)
        if place not in roles.values()
        for word in heading.words
    )
    if missing == ["y"] and ("x" in options.columns or not y_is_expected):
        missing = []
    if "time" not in roles and "frame" not in roles:
        missing.append("time")
    if not missing:
        return
    if layout.format == CELLPROFILER and "x" in missing:
        fix = "export Location_Center_X and Location_Center_Y too, as displacements are not enough"
    else:
        flags = ", ".join(f"--{role}-column" for role in missing)
        fix = f"give a table with a row for each cell and frame, or name the columns ({flags})"
    reason = f"{sheet.name} has no column for {' or '.join(missing)} among {_listing(layout)}"
    raise NoPositions(f"{reason}; {fix}", roles_found=score)
