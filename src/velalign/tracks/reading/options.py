"""What the user says about the files, checked once."""

from dataclasses import dataclass

from velalign.errors import InputError, positive
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME


@dataclass
class Options:
    columns: dict[str, str]  # by role: track, time, frame, x, y
    pixel_size: float | None
    frame_interval: float | None
    length_unit: str | None
    time_unit: str | None

    def __post_init__(self) -> None:
        for role, name in self.columns.items():
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"must be the name of a column, not {name!r}", f"{role}_column")
        if self.length_unit is not None:
            self.length_unit = LENGTH.require(self.length_unit, "length_unit")
        if self.time_unit is not None:
            self.time_unit = TIME.require(self.time_unit, "time_unit")
        if self.pixel_size is not None:
            self.pixel_size = positive(self.pixel_size, "pixel_size")
            if self.length_unit == PIXEL:
                raise InputError("must be the unit of the pixel size, such as um", "length_unit")
        if self.frame_interval is not None:
            self.frame_interval = positive(self.frame_interval, "frame_interval")
            if self.time_unit == FRAME:
                raise InputError("must be the unit of the frame interval, such as min", "time_unit")
