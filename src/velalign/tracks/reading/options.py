"""What the user says about the files, checked once."""

from dataclasses import dataclass
from numbers import Integral

from velalign.base.errors import InputError, one_of, positive
from velalign.inputs.sheets import Name
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME

LAYOUTS = ("columns", "column-pairs", "rows", "row-pairs")


@dataclass
class Options:
    """The arguments of `read_tracks` that say how to read a file."""

    columns: dict[str, Name]  # by role: track, time, frame, x, y
    sheet: Name | None = None
    layout: str | None = None
    pixel_size: float | None = None
    frame_interval: float | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    pixels_per_unit: float | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for role, name in self.columns.items():
            _check_name(name, "column", f"{role}_column")
        if self.sheet is not None:
            _check_name(self.sheet, "sheet", "sheet")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.layout is not None:
            one_of(self.layout, "layout", LAYOUTS)
        if self.length_unit is not None:
            self.length_unit = LENGTH.require(self.length_unit, "length_unit")
        if self.time_unit is not None:
            self.time_unit = TIME.require(self.time_unit, "time_unit")
        if self.pixels_per_unit is not None:
            self.pixels_per_unit = positive(self.pixels_per_unit, "pixels_per_unit")
        if self.pixel_size is not None:
            self.pixel_size = positive(self.pixel_size, "pixel_size")
            if self.length_unit == PIXEL:
                raise InputError("must be the unit of the pixel size, such as um", "length_unit")
        if self.frame_interval is not None:
            self.frame_interval = positive(self.frame_interval, "frame_interval")
            if self.time_unit == FRAME:
                raise InputError("must be the unit of the frame interval, such as min", "time_unit")


def _check_encoding(name: str) -> None:
    try:
        "x".encode(name)
    except (LookupError, TypeError, ValueError):
        reason = f"{name!r} is not an encoding of text, such as utf-16-le or shift-jis"
        raise InputError(reason, "encoding") from None


def _check_name(name: object, what: str, option: str) -> None:
    is_number = isinstance(name, Integral) and not isinstance(name, bool)
    if not is_number and not (isinstance(name, str) and name.strip()):
        raise InputError(f"must be the name or number of a {what}, not {name!r}", option)
