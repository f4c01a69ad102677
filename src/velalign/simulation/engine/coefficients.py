"""The layout of the numbers that are passed in to a compiled formula."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    """The names in a table that has a row for each and a column for each kind."""

    names: tuple[str, ...] = ()
    by_kind: tuple[str, ...] = ()  # those whose columns may differ
    kinds: int = 1
