"""The kinds of value that a key can hold. Every scalar arrives as text, and is converted here."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from velalign.base.errors import InputError, finite, non_negative, one_of, positive, whole
from velalign.model import LAWS, MAX_SEED

MAX_VALUES = 10_000
RANGE_EXAMPLE = "{from: 0.1, to: 1, count: 5, spacing: log}"
_COMMA_HINT = "commas separate the items of a [list], so write 0.3 and 1000, not 0,3 and 1,000"


class Section(BaseModel):
    """A part of the config. The docstring under each key is its entry in the reference."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def number(value: Any) -> float:
    """One number, from text."""
    if value is None:
        raise InputError("has no value; give a number")
    if isinstance(value, list | dict):
        raise InputError("must be one number, not several")
    text = str(value).strip()
    if "," in text or re.fullmatch(r"0\d+", text):
        raise InputError(f"{text!r} is not a number; {_COMMA_HINT}")
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number; write one like 0.3, 1e-4 or 1_000") from None


def _checked(check: Callable[..., float], *limits: int) -> Callable[[Any], float]:
    return lambda value: check(number(value), "", *limits)


def or_auto(convert: Callable[[Any], float]) -> BeforeValidator:
    """A value, or None for `auto`."""
    return BeforeValidator(lambda value: None if value in (None, "auto") else convert(value))


def _expand_range(fields: dict[str, Any]) -> list[float]:
    if not {"from", "to", "count"} <= fields.keys() <= {"from", "to", "count", "spacing"}:
        raise InputError(f"a range is written {RANGE_EXAMPLE}, but this has {', '.join(fields)}")
    low, high = (finite(number(fields[end]), end) for end in ("from", "to"))
    length = whole(number(fields["count"]), "count", 2, MAX_VALUES)
    fractions = [index / (length - 1) for index in range(length)]
    if one_of(fields.get("spacing", "linear"), "spacing", ("linear", "log")) == "linear":
        values = [low + (high - low) * fraction for fraction in fractions]
    elif min(low, high) > 0:
        values = [low * math.exp(math.log(high / low) * fraction) for fraction in fractions]
    else:
        raise InputError("a log range cannot reach 0; start it above 0")
    # So that 0.30000000000000004 is the same run as a typed 0.3.
    rounding = 1e-13 * max(abs(low), abs(high)) if low < 0 else 0.0
    return [float(f"{value:.12g}") if abs(value) > rounding else 0.0 for value in values]


def grid(convert: Callable[[Any], Any], *, may_be_empty: bool = False) -> BeforeValidator:
    """A list, a single value or a range, as sorted values without repeats."""

    def validate(given: Any) -> list[Any]:
        if isinstance(given, dict):
            given = _expand_range(given)
        items = [] if given is None else given
        if not isinstance(items, list):
            items = [items]
        if not items and not may_be_empty:
            raise InputError("needs at least one value")
        if len(items) > MAX_VALUES:
            raise InputError(f"has {len(items):,} values; the limit is {MAX_VALUES:,}")
        values = set()
        for item in items:
            try:
                values.add(convert(item))
            except InputError as error:
                if item == "0":  # as [0,3] gives
                    raise InputError(f"{error}; {_COMMA_HINT}") from None
                raise
        return sorted(values)

    return BeforeValidator(validate)


def relative_error(value: Any) -> float:
    """From 0.02 or 2%."""
    percent = isinstance(value, str) and value.strip().endswith("%")
    error = positive(number(value.rstrip("% ")) / 100 if percent else number(value), "")
    if error >= 1:
        raise InputError(f"is a share of the value, so write 0.02 for 2%, not {error:g}")
    return error


def _error_or_off(value: Any) -> float | None:
    return None if str(value).lower() in ("none", "off", "false") else relative_error(value)


def _law(value: Any) -> str:
    return one_of(value or "", "", LAWS)


def _path(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError("must be the name of a file or folder")
    if "{" in value or "}" in value:
        raise InputError(f"Snakemake reads the braces in {value!r} as a wildcard; rename it")
    return value


positive_number = _checked(positive)
non_negative_number = _checked(non_negative)
count = _checked(whole, 1, 100_000)

Positive = Annotated[float, BeforeValidator(positive_number)]
NonNegative = Annotated[float, BeforeValidator(non_negative_number)]
RelativeError = Annotated[float, BeforeValidator(relative_error)]
ErrorOrOff = Annotated[float | None, BeforeValidator(_error_or_off)]
Count = Annotated[int, BeforeValidator(count)]
Resamples = Annotated[int, BeforeValidator(_checked(whole, 100, 1_000_000))]
Resolution = Annotated[int, BeforeValidator(_checked(whole, 2, 1200))]
OptionalPositive = Annotated[float | None, or_auto(positive_number)]
OptionalCount = Annotated[int | None, or_auto(count)]
Positives = Annotated[list[float], grid(positive_number)]
NonNegatives = Annotated[list[float], grid(non_negative_number)]
AnyPositives = Annotated[list[float], grid(positive_number, may_be_empty=True)]
AnyNonNegatives = Annotated[list[float], grid(non_negative_number, may_be_empty=True)]
Seeds = Annotated[list[int], grid(_checked(whole, 0, MAX_SEED))]
Law = Annotated[str, BeforeValidator(_law)]
Laws = Annotated[list[str], grid(_law)]
Folder = Annotated[str, BeforeValidator(_path)]
