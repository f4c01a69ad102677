"""Reconciling the units that a file states with those that the options give."""

from velalign.base.errors import InputError
from velalign.inputs.sheets import quoted
from velalign.tracks.log import Log
from velalign.tracks.reading.layout import Spots
from velalign.tracks.reading.options import ReadingOptions
from velalign.tracks.reading.units import FRAME, LENGTH, PIXEL, TIME, Dimension


def _stated(name: str, text: str, dimension: Dimension, fallback: str | None) -> str | None:
    unit = dimension.parse(text)
    if text.strip() and unit is None and fallback is None:
        raise InputError(
            f"{name} gives {dimension.name} in {text[:40]!r}, which is not a known unit; "
            f"say which it is: {', '.join(dimension.spellings)}",
            f"{dimension.name}_unit",
        )
    return unit


def length_scale(spots: Spots, options: ReadingOptions, log: Log) -> tuple[float, str]:
    """What to multiply positions by, and the unit that they are in then."""
    name = spots.name
    pixels = options.pixels_per_unit
    if pixels is not None and LENGTH.parse(spots.length_unit) != PIXEL:
        log.note(name, f"each {spots.length_unit or 'unit'} is taken as {pixels:g} pixels")
        scale, unit = _from_unit(name, PIXEL, options, log)
        return pixels * scale, unit
    stated = _stated(name, spots.length_unit, LENGTH, options.length_unit)
    if stated == "inch":
        doubt = (
            "positions are in inches, which is how ImageJ takes an image of so many dots per inch; "
            "for 72 dpi, --pixels-per-unit 72 gives the pixels back"
        )
        if options.pixel_size is not None or options.length_unit == PIXEL:
            raise InputError(f"in {name}, {doubt}")
        log.note(name, doubt)
    return _from_unit(name, stated, options, log)


def _from_unit(
    name: str, stated: str | None, options: ReadingOptions, log: Log
) -> tuple[float, str]:
    size = options.pixel_size
    given = options.length_unit
    if stated is not None and stated != PIXEL:
        if size is not None:
            log.note(name, f"positions are in {stated} already, so the pixel size is not applied")
        return 1.0, stated
    if size is not None:
        log.note(name, f"positions are taken as pixels of {size:g} {given or 'µm'}")
        return size, given or "µm"
    if given is None or given == PIXEL:
        if stated is None and given is None:
            log.note(
                name,
                "no unit of length is stated, so positions are taken as pixels; --pixel-size or "
                "--length-unit calibrates them",
            )
        return 1.0, PIXEL
    if stated == PIXEL:
        raise InputError(f"{name} is in pixels; give the size of one in {given}", "pixel_size")
    log.note(name, f"positions are taken to be in {given}")
    return 1.0, given


def intervals_agree(interval: float, other: float) -> bool:
    """Whether two frame intervals are the same, within what rounded time stamps can show."""
    return abs(interval / other - 1) <= 0.02


def _clock_unit(spots: Spots, clock: str, options: ReadingOptions) -> str | None:
    if clock == "frame":
        return FRAME
    return _stated(spots.name, spots.time_unit, TIME, options.time_unit)


def expected_interval(spots: Spots, clock: str, options: ReadingOptions) -> float | None:
    """The frame interval that the user gave, in the unit of the file's `clock` column."""
    stated = _clock_unit(spots, clock, options)
    if options.frame_interval is None or stated == FRAME:
        return None
    if stated is None or options.time_unit is None:
        return options.frame_interval
    return options.frame_interval * TIME.factor(options.time_unit, stated)


def clock_scale(
    spots: Spots, clock: str, step: float, options: ReadingOptions, log: Log
) -> tuple[float, str]:
    """What to multiply a `clock` that advances by `step` a frame by, and its unit then."""
    name = spots.name
    heading = quoted(spots.columns.get(clock, "t"))
    stated = _clock_unit(spots, clock, options)
    if stated == FRAME:
        scale_and_unit = _frame_scale(name, options, log)
        if step != 1:
            log.note(name, f"points are {step:g} frames apart, which is the interval used")
        return scale_and_unit

    # ImageJ gives an image without calibration frames of one second.
    may_count_frames = step == 1 and stated in (None, "s")
    expected = expected_interval(spots, clock, options)
    if expected is not None and not intervals_agree(step, expected):
        if may_count_frames:
            return _frame_scale(name, options, log)
        fix = "leave this option out"
        if frames := spots.columns.get("frame"):
            fix += f', or overrule the times with --frame-column "{frames}"'
        raise InputError(
            f"in {name}, {heading} advances by {step:g} {stated or 'units'} a frame, "
            f"not by {expected:g}; {fix}",
            "frame_interval",
        )
    if stated is not None:
        if may_count_frames and expected is None:
            log.note(
                name,
                "frames are exactly 1 s apart, which is also ImageJ's default; if that is wrong, "
                "give --frame-interval and --time-unit",
            )
        return 1.0, stated
    if options.time_unit not in (None, FRAME):
        log.note(name, f"{heading} is taken to be in {options.time_unit}")
        return 1.0, str(options.time_unit)
    if step == 1 or expected is not None:
        return _frame_scale(name, options, log)
    log.note(
        name,
        f"{heading} advances by {step:g} and has no unit, so 'frame' in the results "
        "stands for one unit of that column; --time-unit names it",
    )
    return 1.0, FRAME


def _frame_scale(name: str, options: ReadingOptions, log: Log) -> tuple[float, str]:
    interval = options.frame_interval
    unit = options.time_unit
    if interval is None:
        if unit not in (None, FRAME):
            reason = f"{name} counts frames; give the time from one to the next in {unit}"
            raise InputError(reason, "frame_interval")
        log.note(name, "time is in frames; --frame-interval with --time-unit calibrates it")
        return 1.0, FRAME
    if unit is None:
        reason = f"say whether {name} has frames of {interval:g} s, min or h"
        raise InputError(reason, "time_unit")
    log.note(name, f"frames are taken to be {interval:g} {unit} apart")
    return interval, unit
