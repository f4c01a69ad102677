"""Tables as plain arrays. pandas would spend 50 ms on each file, however small."""

from typing import Any

import numpy as np


class Table(dict[Any, np.ndarray]):
    """Columns of equal length."""

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.values())))

    def rows(self, which: np.ndarray) -> "Table":
        return Table({key: column[which] for key, column in self.items()})

    def sorted_by(self, *keys: str) -> "Table":
        return self.rows(np.lexsort([self[key] for key in reversed(keys)]))


def starts(*columns: np.ndarray) -> np.ndarray:
    """Whether each row differs from the one before it. The first does."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def ends(*columns: np.ndarray) -> np.ndarray:
    """Whether each row differs from the one after it. The last does."""
    differs = np.ones(len(columns[0]), bool)
    differs[:-1] = starts(*columns)[1:]
    return differs


def groups(*columns: np.ndarray) -> np.ndarray:
    """0, 1, 2... for each combination of values, in sorted order. NaN equals nothing."""
    order = np.lexsort(columns[::-1])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(starts(*(column[order] for column in columns))) - 1
    return numbers


def n_groups(*columns: np.ndarray) -> int:
    return int(groups(*columns).max(initial=-1)) + 1


def least(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each row, the least value in its group. Groups are small whole numbers."""
    smallest = np.full(group.max() + 1, np.inf)
    np.fmin.at(smallest, group, values)
    return smallest[group]


def varies(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool((known != known[:1]).any())
