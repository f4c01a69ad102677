"""Checks on the formulas that a user types, and on the named numbers in them."""

import keyword
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

from velalign.base.errors import InputError, finite
from velalign.model.declaration import LARGEST, FrozenMap, mapping
from velalign.model.formula import RESERVED_NAMES, parse, tidied
from velalign.model.laws import LAW_FORMULAS

# What each typed formula is a function of.
VARIABLES = {
    "law": ("cross", "dot"),
    "torque": ("x", "y", "theta"),
    "potential": ("x", "y"),
    "pair_force": ("r",),
    "pair_torque": ("r", "bearing", "turn"),
}
MOST_PARAMETERS = 32
_TAKEN = {*RESERVED_NAMES, *(name for names in VARIABLES.values() for name in names), "contact"}


@contextmanager
def blaming(setting: str) -> Iterator[None]:
    """Name `setting` as the cause of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), setting) from None


def check_formula(value: Any, name: str) -> str | None:
    """The text of a formula that can be read, or None for "none". Its names are checked later."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f'must be a formula as text, such as "2*{VARIABLES[name][0]}"', name)
    text = tidied(str(value))
    if text.lower() in ("", "none"):
        return None
    with blaming(name):
        parse(text)
    return text


def check_law(value: Any, name: str) -> str:
    """The name of a law, or a formula."""
    if not isinstance(value, str) or not value.strip():
        raise not_a_law(value)
    return check_formula(value, name) or "none"


def not_a_law(value: Any) -> InputError:
    """The error for a word that names no law."""
    choices = f"{', '.join(LAW_FORMULAS)}, or a formula in cross and dot"
    return InputError(f"must be one of {choices}, not {value!r}", "law")


def check_parameters(value: Any, name: str) -> FrozenMap[float]:
    """Numbers, under names that a formula can use."""
    given = mapping(value, name, "{b: 0.2}")
    numbers = {}
    if len(given) > MOST_PARAMETERS:
        raise InputError(f"has {len(given):,} names, and the limit is {MOST_PARAMETERS}", name)
    for key, number in given.items():
        key = unicodedata.normalize("NFKC", key)  # as the parser does, for µ and μ
        if not key.isidentifier() or (keyword.iskeyword(key) and key != "lambda"):
            raise InputError(f"{key!r} cannot be a name; use letters, digits and _", name)
        if key in _TAKEN:
            raise InputError(f"{key} already has a meaning in formulas; choose another name", name)
        with blaming(name):
            numbers[key] = finite(number, key)
            if abs(numbers[key]) > LARGEST:
                raise InputError(f"is beyond ±{LARGEST:g}, which the integrator can hold", key)
    return FrozenMap(numbers)
