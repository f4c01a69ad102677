"""What velalign raises for bad input, and the checks on single values."""

import math
from collections.abc import Sequence
from numbers import Real


class InputError(ValueError):
    """Bad input, in one line that gives the cause and the fix.

    `option` is the Python name of the argument at fault. The command line shows it as a flag and
    the config as a key.

    >>> try:
    ...     velalign.Model(tau=-1)
    ... except velalign.InputError as error:
    ...     print(error.option, "/", error.reason)
    tau / must be greater than 0, not -1
    """

    def __init__(self, reason: str, option: str | None = None) -> None:
        super().__init__(f"{option}: {reason}" if option else reason)
        self.reason = reason
        self.option = option


class AccuracyWarning(UserWarning):
    """The result stands, but an assumption behind it is strained.

    `code` names the kind of doubt, such as "not settled", for programs that sort or count them.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     run = velalign.Run(model=velalign.Model(tau=0.3), time=1, dt=3e-4)
    >>> caught[0].category is velalign.AccuracyWarning
    True
    """

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def finite(value: object, option: str) -> float:
    """The value as a float, or an `InputError` that names `option`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"must be a finite number, not {value!r}", option)
    return float(value) + 0.0  # -0.0 would otherwise name a different run from 0.0


def positive(value: object, option: str) -> float:
    """As `finite`, for a number above 0."""
    number = finite(value, option)
    if number <= 0:
        raise InputError(f"must be greater than 0, not {number:g}", option)
    return number


def non_negative(value: object, option: str) -> float:
    """As `finite`, for a number of 0 or more."""
    number = finite(value, option)
    if number < 0:
        raise InputError(f"must be 0 or more, not {number:g}", option)
    return number


def whole(value: object, option: str, least: int, most: int) -> int:
    """As `finite`, for a whole number from `least` to `most`."""
    number = finite(value, option)
    if not number.is_integer() or not least <= number <= most:
        raise InputError(f"must be a whole number from {least} to {most:,}, not {value}", option)
    return int(number)


def one_of(value: object, option: str, choices: Sequence[str]) -> str:
    """The value, if it is among the `choices`."""
    if value not in choices:
        raise InputError(f"must be one of {', '.join(choices)}, not {value!r}", option)
    return str(value)
