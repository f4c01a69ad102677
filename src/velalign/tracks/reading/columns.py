"""Finding a table's header, the tracker that wrote it, and the column for each role."""

import re
from collections import Counter
from functools import partial

from velalign.base.errors import InputError
from velalign.inputs.sheets import Name, Sheet, find_header, is_mostly_numbers, numbered, quoted
from velalign.tracks.reading.headings import header_score, parse_heading
from velalign.tracks.reading.layout import PLAIN, Layout, NoPositions, Tracker
from velalign.tracks.reading.options import LAYOUTS, ROLES, ReadingOptions
from velalign.tracks.reading.trackers import TRACKERS
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME

_LAST_RANK = 100
_NO_CENTRE = re.compile(
    "box|bound|min|max|displace|shift|step|delta|veloc|speed|size|width|std|err|^[vdfas]x$"
)


def find_headings(sheet: Sheet, options: ReadingOptions) -> Layout:
    """A sheet's header and the tracker that wrote it, with no roles yet."""
    header, _ = find_header(sheet.head, partial(header_score, options))
    cells: list[str] = []
    if header >= 0:
        joined = (tracker.header(sheet.head, header) for tracker in TRACKERS if tracker.header)
        cells = next(filter(None, joined), sheet.head[header])
    layout = Layout(header + 1, list(map(parse_heading, cells)))
    layout.tracker = next((each for each in TRACKERS if _is_from(each, layout)), PLAIN)
    if layout.tracker.refusal and "x" not in options.columns:
        raise InputError(f"{sheet.name} {layout.tracker.refusal}")
    return layout


def _is_from(tracker: Tracker, layout: Layout) -> bool:
    if callable(tracker.signature):
        return tracker.signature(layout)
    return all(layout.find(pattern) is not None for pattern in tracker.signature)


def assign_roles(sheet: Sheet, layout: Layout, options: ReadingOptions) -> Layout:
    """Give each role a column: as the user says, as the tracker has it, or by its heading."""
    layout = _fitted_to_rows(sheet, layout, options)
    for role, name in options.columns.items():
        _take_named(sheet, layout, role, name)
    # Whoever names only the time or only the frame means the other not to be used.
    unwanted = set()
    if {"time", "frame"} & options.columns.keys():
        unwanted = {"time", "frame"}
    patterns = layout.tracker.columns
    if callable(patterns):
        patterns = patterns(layout)
    for role, pattern in patterns.items():
        place = layout.find(pattern)
        is_free = role not in ROLES or place not in layout.roles.values()
        if place is not None and is_free and role not in unwanted:
            layout.roles.setdefault(role, place)
    for role in "time", "frame", "x", "y", "z", "unit", "invented", "mother":
        if role not in layout.roles and role not in unwanted:
            _take_best(layout, role)
    _take_unusual_axes(layout)
    if not layout.movies_are_named:
        layout.movie_columns = [place for _, place in _candidates(layout, "movie")]
    if "track" not in layout.roles:
        loose = {place: _LAST_RANK for _, place in _candidates(layout, "any id")}
        ranks = loose | {place: rank for rank, place in _candidates(layout, "track")}
        layout.id_candidates = sorted((rank, place) for place, rank in ranks.items())
        for role in "spot", "parent":
            layout.roles.update((role, place) for _, place in _candidates(layout, role)[:1])
    _check_complete(sheet, layout, options)
    return layout


def _fitted_to_rows(sheet: Sheet, layout: Layout, options: ReadingOptions) -> Layout:
    """Make sure that the headings stand over their own columns."""
    rows = list(filter(is_mostly_numbers, sheet.head[layout.start :]))
    if not rows:
        return layout
    width = Counter(map(len, rows)).most_common(1)[0][0]
    headed = max((n for n, each in enumerate(layout.headings, 1) if each.text), default=0)
    bare = Layout(layout.start, [parse_heading("")] * width)
    if not headed:
        return bare
    if width == len(layout.headings) + 1 and _has_row_names(rows):
        return Layout(layout.start, [bare.headings[0], *layout.headings], layout.tracker)
    is_short = all(len(row) < headed for row in rows) and all(
        len(row) < headed for _, row in sheet.rows(layout.start) if is_mostly_numbers(row)
    )
    is_long = all(any(row[len(layout.headings) :]) for row in rows)
    if not is_short and not is_long:
        return layout
    if "x" in options.columns and all(numbered(name, width) for name in options.columns.values()):
        return bare
    problem = (
        f"{sheet.name} has {len(layout.headings)} headings, but its rows have {len(rows[0])} "
        f"cells, so they cannot be matched{_beginning(rows[0])}"
    )
    fix = "correct the header, or give --track-column, --x-column and so on by number"
    if sheet.delimiter == "," and width > len(layout.headings) + 1 and "." not in "".join(rows[0]):
        raise NoPositions(
            f"{problem}; with decimal commas put semicolons between the cells, and otherwise {fix}"
        )
    raise NoPositions(f"{problem}; {fix}")


def _beginning(row: list[str]) -> str:
    if not row:
        return ""
    shown = " | ".join(cell[:12] for cell in row[:8])
    if len(row) > 8:
        shown += " | ..."
    return f" (the numbers begin {quoted(shown)})"


def _has_row_names(rows: list[list[str]]) -> bool:
    """R and ImageJ may number the rows in a first column that has no heading."""
    return len(rows) > 1 and all(
        row[-1] and row[0] == str(number) for number, row in enumerate(rows, start=1)
    )


def _take_named(sheet: Sheet, layout: Layout, role: str, name: Name) -> None:
    def matches(name: Name) -> list[int]:
        if not isinstance(name, str):
            return numbered(name, len(layout.headings))
        if not name.strip():
            return []
        headings = list(enumerate(layout.headings))
        exact = [place for place, heading in headings if heading.text == str(name).strip()]
        exact = exact or numbered(name, len(layout.headings))
        return exact or [place for place, heading in headings if heading.is_called(str(name))]

    option = f"{role}_column"
    parts = [name]
    places = []
    if role == "track" and not matches(name):
        parts = [*str(name).split(",")]
    for part in parts:
        found = matches(part)
        if not found:
            reason = f"{sheet.name} has no column {quoted(str(part))}; it has {layout.listing()}"
            raise NoPositions(reason, option, len(layout.roles))
        if found[0] in layout.roles.values():
            raise InputError(f"{part!r} is named for two roles; give each its own column", option)
        layout.rivals[role] = found
        places.append(found[0])
    layout.roles[role] = places[-1]
    if len(places) > 1:
        layout.movie_columns = places[:-1]
        layout.movies_are_named = True


def _candidates(layout: Layout, role: str) -> list[tuple[int, int]]:
    """(rank, place) for each column that is still free and could have the role."""
    taken = {layout.roles.get(other) for other in (*ROLES, "z")} | {*layout.movie_columns}
    return [
        (heading.ranks[role], place)
        for place, heading in enumerate(layout.headings)
        if role in heading.ranks and place not in taken
    ]


def _take_best(layout: Layout, role: str) -> None:
    candidates = _candidates(layout, role)
    if role == "y" and "x" in layout.roles and (twin := _twin(layout, layout.roles["x"])):
        candidates = [(0, twin[0])]
    if not candidates:
        return

    def merit(candidate: tuple[int, int]) -> tuple[bool, int]:
        rank, place = candidate
        unit = {"time": TIME}.get(role, LENGTH).parse(layout.headings[place].unit)
        is_uncalibrated = unit in (None, PIXEL, FRAME)
        return is_uncalibrated, rank

    best = min(map(merit, candidates))
    places = [candidate[1] for candidate in candidates if merit(candidate) == best]
    units = {TIME.parse(layout.headings[place].unit) for place in places}
    same_time_in_several_units = role == "time" and len(units) == len(places)
    if role in ROLES and not same_time_in_several_units:
        layout.rivals[role] = places
    layout.roles[role] = places[0]


def _twin(layout: Layout, place_of_x: int) -> list[int]:
    """The free column that is headed like this one with y for x, if there is exactly one."""
    x = layout.headings[place_of_x]
    if "x" not in x.words:
        return []
    words = tuple({"x": "y"}.get(word, word) for word in x.words)
    twins = [
        place
        for place, heading in enumerate(layout.headings)
        if (heading.words, heading.unit) == (words, x.unit) and place not in layout.roles.values()
    ]
    if len(twins) > 1:
        return []
    return twins


def other_positions(layout: Layout) -> list[tuple[int, int]]:
    """The unused pairs of columns whose headings say x and y, and nothing against a centre."""
    return [
        (x, y)
        for x, heading in enumerate(layout.headings)
        if x not in layout.roles.values() and not _NO_CENTRE.search(heading.key)
        for y in _twin(layout, x)
    ]


def _take_unusual_axes(layout: Layout) -> None:
    if "x" in layout.roles or layout.tracker.advice:
        return
    # scikit-image numbers its axes so that x comes last.
    centroids = [layout.find(f"centroid{axis}") for axis in "210"]
    columns, rows = (_candidates(layout, role) for role in ("image column", "image row"))
    if "y" not in layout.roles and centroids[1] is not None:
        present = [place for place in centroids if place is not None]
        layout.roles.update(zip("xyz", present, strict=False))
    elif any("x" in heading.words for heading in layout.headings):
        return
    elif "y" in layout.roles:
        layout.roles["x"] = layout.roles.pop("y")
        layout.rivals["x"] = layout.rivals.pop("y", [])
    elif columns and rows:
        for axis, candidates in ("x", columns), ("y", rows):
            layout.roles[axis] = candidates[0][1]
            layout.rivals[axis] = [place for _, place in candidates]
    elif (position := layout.find("position|pos|location|coordinate")) is not None:
        layout.roles["x"] = position


def _check_complete(sheet: Sheet, layout: Layout, options: ReadingOptions) -> None:
    roles = layout.roles
    missing = [axis for axis in "xy" if axis not in roles]
    # One space column is fine, unless y seems to be there under a name that we do not know.
    if missing == ["y"] and ("x" in options.columns or not _expects_y(layout)):
        missing = []
    if "time" not in roles and "frame" not in roles:
        missing.append("time")
    if not missing:
        return
    problem = f"{sheet.name} has no column for {' or '.join(missing)} among {layout.listing()}"
    if not any(heading.text for heading in layout.headings):
        first = next(filter(is_mostly_numbers, sheet.head), [])
        problem = f"{sheet.name} has no header{_beginning(first)}"
        missing = ["track", *missing]
    if "x" in missing and layout.tracker.advice:
        raise NoPositions(f"{problem}; {layout.tracker.advice}", roles_found=len(roles))
    flags = ", ".join(f"--{role}-column" for role in missing)
    fix = (
        f"if it has a row for each cell and frame, give {flags} by name or number; if each cell "
        f"has its own columns or rows, give --layout ({', '.join(LAYOUTS)}); and otherwise export "
        "the position of each cell in each frame"
    )
    raise NoPositions(f"{problem}; {fix}", roles_found=len(roles))


def _expects_y(layout: Layout) -> bool:
    return bool(layout.tracker.advice) or any(
        re.fullmatch("y.?|.y|y(val|um|px|pix).*", word)
        for place, heading in enumerate(layout.headings)
        if place not in layout.roles.values()
        for word in heading.words
    )
