"""What an observable declares: a number, a curve, a map, or numbers for each region."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from velalign.analysis.pooling import Pool
from velalign.analysis.uncertainty import mean_and_error, student_factor
from velalign.base.result import Result
from velalign.model import Model

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]  # of a table, each an array or one value for all rows
CURVE_ERRORS = ("error", "replicas", "ci_low", "ci_high")


class Axis(NamedTuple):
    """How a `column` of a table is drawn. Its `label` gives any unit in brackets, as P or v0."""

    column: str
    label: str
    scale: Literal["linear", "log", "fraction", "angle"] = "linear"


class Remark(NamedTuple):
    """Something in a study's table that a figure points out, and the words that explain it."""

    of: Callable[["pd.DataFrame"], "pd.Series"]
    meaning: str


def no_objection(_: Model) -> None:
    """For an observable that applies to every system."""


def needs_neighbours(model: Model) -> str | None:
    """For an observable of the cells' arrangement."""
    return "it needs more than one cell" if model.cells == 1 else None


@dataclass(frozen=True, kw_only=True)
class Observable:
    """Something that is found from the runs of one model.

    Attributes:
        name: What users call it.
        meaning: Its entry in the reference.
        objection: For a model, None if the observable applies, and else the reason why not.
        sample_interval: The longest time between samples that suits it, in P.
        needs_regions: Whether it is about the user's named regions.
        is_steady: Whether it describes a steady state, so that a transient spoils it.
    """

    name: str
    meaning: str
    objection: Callable[[Model], str | None] = no_objection
    sample_interval: float = math.inf
    needs_regions: bool = False
    is_steady: bool = True


@dataclass(frozen=True, kw_only=True)
class Number(Observable):
    """One value with its interval, which is a column of a study's table.

    Attributes:
        compute: From a pool to the result, which has the `details` as further fields.
        label, scale: Those of its `Axis`.
        theory: For a model, its exact value as Δt → 0, or None.
        limits_only: Settings between whose values there is no theory.
        threshold: A map draws a line where the number passes this.
        ringed: The points that a figure marks.
        baseline: What a figure draws dashed, for comparison.
    """

    compute: Callable[[Pool], Result]
    label: str
    scale: Literal["linear", "log", "fraction"] = "linear"
    details: tuple[str, ...] = ()
    theory: Callable[[Model], float | None] | None = None
    limits_only: tuple[str, ...] = ()
    threshold: float | None = None
    ringed: Remark | None = None
    baseline: Remark | None = None

    @property
    def axis(self) -> Axis:
        """How it is drawn."""
        return Axis(self.name, self.label, self.scale)

    @property
    def columns(self) -> tuple[str, ...]:
        """All that it can add to a study's table."""
        endings = ("", "_ci_low", "_ci_high", "_status", "_theory")
        return (*(self.name + ending for ending in endings), *self.details)


@dataclass(frozen=True, kw_only=True)
class Tabulated(Observable):
    """One with a table of its own. `compute` gives its `columns`, for one model."""

    compute: Callable[[Pool], Columns]
    columns: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Curve(Tabulated):
    """`y` over `x`, with `ci_low`, `ci_high` and perhaps `theory`.

    In a channel, `along_channel` is drawn in place of `y`. With `by`, there is a curve for
    each value of that column. One that `has_short_lags` takes those from
    a study's brief and closely sampled run.
    """

    x: Axis
    y: Axis
    along_channel: Axis | None = None
    by: str | None = None
    has_short_lags: bool = False


@dataclass(frozen=True, kw_only=True)
class Map(Tabulated):
    """A `value` over the columns x and y."""

    value: Axis


@dataclass(frozen=True, kw_only=True)
class Breakdown(Tabulated):
    """Several `numbers`, each of which has a value for each combination of some columns."""

    numbers: tuple[tuple[Axis, tuple[str, ...]], ...]


def as_table(columns: Columns) -> "pd.DataFrame":
    """The columns as a DataFrame."""
    import pandas as pd  # which would slow every start of Snakemake

    return pd.DataFrame(columns)


def mean_curve(name: str, per_replica: np.ndarray) -> Columns:
    """The column `name` and CURVE_ERRORS, from values shaped (replicas, points).

    Cells that meet are not independent, so errors come from whole replicas.
    """
    mean, error = mean_and_error(per_replica)
    reach = student_factor(len(per_replica)) * error
    interval = {"ci_low": mean - reach, "ci_high": mean + reach}
    replicas = np.full(len(mean), len(per_replica))
    return {name: mean, "error": error, "replicas": replicas, **interval}


def ratio_by_replica(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    """Values whose mean over the replicas is Σ parts/Σ wholes, and whose scatter is its error."""
    ratio = parts.mean(axis=0) / wholes.mean()
    return ratio + (parts - ratio * wholes) / wholes.mean()


def curve_of(x: str, y: str, points: dict[Any, Any]) -> Columns:
    """The columns `x`, `y`, `ci_low` and `ci_high`, from an `Estimate` at each place."""
    values, lows, highs = np.reshape(list(points.values()), (-1, 3)).T
    return {x: np.array(list(points)), y: values, "ci_low": lows, "ci_high": highs}
