"""Units of length and time: their spellings, and the factors between them."""

import re
from dataclasses import dataclass

from velalign.base.errors import InputError

PIXEL = "pixel"
FRAME = "frame"


@dataclass(frozen=True)
class Dimension:
    """Length or time: the `sizes` of its units, and the `uncalibrated` one that has none."""

    name: str
    uncalibrated: str
    scale_option: str
    sizes: dict[str, float]
    spellings: dict[str, str]

    def parse(self, text: str) -> str | None:
        """The usual symbol for a unit however it is spelled, or None if it is not one."""
        if not text:
            return None
        spelling = text.casefold().strip("()[]{}. \t\xa0")
        matches = (unit for unit, forms in self.spellings.items() if re.fullmatch(forms, spelling))
        return next(matches, None)

    def require(self, text: object, option: str | None = None) -> str:
        """The usual symbol for a unit, or an `InputError` that blames `option`."""
        if isinstance(text, str) and (unit := self.parse(text)):
            return unit
        known = ", ".join(self.spellings)
        raise InputError(f"{text!r} is not a unit of {self.name}; use one of {known}", option)

    def factor(self, from_unit: str, to_unit: str) -> float:
        """What to multiply a value in `from_unit` by, to have it in `to_unit`."""
        from_unit = self.require(from_unit)
        to_unit = self.require(to_unit)
        if from_unit == to_unit:
            return 1.0
        if self.uncalibrated in (from_unit, to_unit):
            (physical,) = {from_unit, to_unit} - {self.uncalibrated}
            raise InputError(
                f"some tracks are in {physical} and others in {self.uncalibrated}s or no stated "
                f"unit; give this option with --{self.name}-unit to bring them together",
                self.scale_option,
            )
        return self.sizes[from_unit] / self.sizes[to_unit]


_METRE = "met(er|re)s?"
LENGTH = Dimension(
    "length",
    PIXEL,
    "pixel_size",
    {"nm": 1e-3, "µm": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "inch": 25_400.0},
    {
        "nm": f"nm|nano{_METRE}",
        # The micro sign rarely survives a change of encoding, and ImageJ escapes it.
        "µm": rf"(u|mu|\?|\\u00b5|[^\x00-\x7f]{{1,4}})m|microns?|micro{_METRE}",
        "mm": f"mm|milli{_METRE}",
        "cm": f"cm|centi{_METRE}",
        "m": f"m|{_METRE}",
        "inch": "inch(es)?",
        PIXEL: "px|pix|pixels?|voxels?",
    },
)
TIME = Dimension(
    "time",
    FRAME,
    "frame_interval",
    {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0},
    {
        "ms": "ms|msecs?|milliseconds?",
        "s": "s|secs?|seconds?",
        "min": "mins?|minutes?",
        "h": "h|hrs?|hours?",
        "d": "d|days?",
        FRAME: "frames?|slices?|index",
    },
)
