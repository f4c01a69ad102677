"""What the user says about her track files. Each flag and key of the config follows from this."""

from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

from velalign.base.errors import InputError, non_negative, one_of, positive
from velalign.model.declaration import declared, setting
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME

ROLES = ("track", "time", "frame", "x", "y")
LAYOUTS = ("columns", "column-pairs", "rows", "row-pairs")
READING = "reading tracks"


def _name_or_number(name: Any, option: str) -> str | int:
    is_number = isinstance(name, Integral) and not isinstance(name, bool)
    if not is_number and not (isinstance(name, str) and name.strip()):
        what = option.rpartition("_")[2]
        raise InputError(f"must be the name or number of a {what}, not {name!r}", option)
    return name


def _encoding(name: Any, option: str) -> str:
    try:
        "x".encode(name)
    except (LookupError, TypeError, ValueError):
        reason = f"{name!r} is not an encoding of text, such as utf-16-le or shift-jis"
        raise InputError(reason, option) from None
    return name


@dataclass(kw_only=True)
class ReadingOptions:
    """The keywords of `read_tracks`. A column or sheet is a name, or a number from 1."""

    track_column: str | int | None = setting(None, _name_or_number, READING)
    """Column of track IDs, or several as in well,cell."""

    time_column: str | int | None = setting(None, _name_or_number, READING)
    """Column of times."""

    frame_column: str | int | None = setting(None, _name_or_number, READING)
    """Column of frame numbers."""

    x_column: str | int | None = setting(None, _name_or_number, READING)
    """Column of x positions."""

    y_column: str | int | None = setting(None, _name_or_number, READING)
    """Column of y positions."""

    sheet: str | int | None = setting(None, _name_or_number, READING)
    """The one sheet of each workbook to read. book.xlsx::NAME chooses it for one file."""

    layout: str | None = setting(None, partial(one_of, choices=LAYOUTS), READING)
    """What each cell has to itself: columns, column-pairs, rows or row-pairs."""

    pixel_size: float | None = setting(None, positive, READING)
    """Length of a pixel, in the length unit or else in µm."""

    frame_interval: float | None = setting(None, positive, READING)
    """Time from one frame to the next, in the time unit."""

    length_unit: str | None = setting(None, LENGTH.require, READING)
    """Unit of the results, and of files that state none: nm, um, mm and so on."""

    time_unit: str | None = setting(None, TIME.require, READING)
    """Unit of the results, and of files that state none: s, min, h and so on."""

    pixels_per_unit: float | None = setting(None, positive, READING)
    """Overrules a file's unit of length, as so many pixels: 72 for inches."""

    encoding: str | None = setting(None, _encoding, READING)
    """Encoding of text that is not UTF-8 or Latin-1 and has no byte-order mark, as utf-16-le."""

    min_duration: float | None = setting(None, non_negative, READING)
    """Tracks that last less than this are dropped. It is in the results' unit."""

    min_displacement: float | None = setting(None, non_negative, READING)
    """Tracks that end nearer than this to their start are dropped. It is in the results' unit."""

    keep_jumps: bool = setting(False, lambda value, _: bool(value), READING)
    """Keep tracks whole at tracking jumps."""

    def __post_init__(self) -> None:
        for name, option in declared(ReadingOptions).items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, option.check(value, name))
        if self.pixel_size is not None and self.length_unit == PIXEL:
            raise InputError("must be the unit of the pixel size, such as um", "length_unit")
        if self.frame_interval is not None and self.time_unit == FRAME:
            raise InputError("must be the unit of the frame interval, such as min", "time_unit")

    @cached_property
    def columns(self) -> dict[str, str | int]:
        """Those that the user named, by role."""
        named = {role: getattr(self, f"{role}_column") for role in ROLES}
        return {role: name for role, name in named.items() if name is not None}
