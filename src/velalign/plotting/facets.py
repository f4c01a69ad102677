"""Cutting a table of a grid's points into the parts that fit one panel, and naming them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from velalign.model import points
from velalign.model.laws import LAW_FORMULAS
from velalign.plotting import style

WORDS = {
    ("confinement", "harmonic"): "harmonic trap",
    ("confinement", "wall"): "hard walls",
    ("geometry", "shape"): "custom pattern",
    ("ends", True): "closed ends",
    ("ends", False): "open channel",
    ("speed_spread", 0): "constant speed",
}
KINDS = ("confinement", "ends")  # points that differ in these have different settings
LETTERS_PER_SETTING = 15
MARKUP = re.compile(r"\\\w+|[$_{}]")  # of matplotlib's mathematics, which takes no room


class Facet(NamedTuple):
    """Points that differ only in `axes`. `held` sets them apart from the other facets."""

    rows: pd.DataFrame
    axes: list[str]
    held: dict[str, Any]


def label(name: str) -> str:
    """A setting's label on an axis."""
    return points.label(name)


def short(value: Any, digits: int = 3) -> str:
    """1250 and 2.6e8, where Python would write 1.25e+03 and 2.57e+08."""
    if isinstance(value, str):
        return style.literal(style.as_typed(value))
    rounded = float(f"{value:.{digits}g}")
    if not rounded or not math.isfinite(rounded) or 1e-3 <= abs(rounded) < 1e4:
        return f"{rounded:g}"
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def phrase(name: str, value: Any) -> str:
    """One setting with its value, as a title or a legend gives it."""
    if (name, value) in WORDS:
        return WORDS[name, value]
    if name in ("geometry", "region", "kind"):
        return short(str(value))
    if name == "law" and value in LAW_FORMULAS:
        return f"{short(value)} law" if value != "none" else "no alignment"
    return f"{points.symbol(name)} = {short(value, 4)}"


def describe(settings: Mapping[str, Any], per_line: int) -> str:
    """Several settings with their values, `per_line` to a line, or fewer where they are long."""
    lines: list[list[str]] = []
    for name, value in settings.items():
        text = phrase(name, value)
        joined = [*lines[-1], text] if lines else []
        letters = len(MARKUP.sub("", ", ".join(joined)))
        if 0 < len(joined) <= per_line and letters <= per_line * LETTERS_PER_SETTING:
            lines[-1] = joined
        else:
            lines.append([text])
    return ",\n".join(", ".join(line) for line in lines)


def constants(rows: pd.DataFrame, settings: Sequence[str]) -> dict[str, Any]:
    """The settings that have one value, in every row where they have an effect."""
    return {name: rows[name].dropna().iloc[0] for name in settings if rows[name].nunique() == 1}


def common(points: pd.DataFrame, settings: Sequence[str]) -> dict[str, Any]:
    """The settings that have one value in all the rows."""
    return constants(points, [name for name in settings if points[name].notna().all()])


def matching(rows: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that have these settings, or on which they have no effect."""
    for name, value in settings.items():
        rows = rows[(rows[name] == value) | rows[name].isna()]
    return rows


def _parts(rows: pd.DataFrame, names: Sequence[str]) -> list[pd.DataFrame]:
    return [part for _, part in rows.groupby([*names])] if names else [rows]


def _repeated(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A point on which a setting has no effect holds for each of that setting's values."""
    for name in names:
        known = rows.dropna(subset=name)
        idle = rows[rows[name].isna()]
        if len(idle):
            rows = pd.concat([known, *(idle.assign(**{name: it}) for it in known[name].unique())])
    return rows


def _axes(rows: pd.DataFrame, varied: list[str], chosen: Sequence[str | None]) -> list[str]:
    """The settings in the order in which they become axes. The first is a number."""

    def rank(name: str) -> tuple[bool, int, bool]:
        return not is_number(rows[name]), -rows[name].nunique(), name != "tau"

    x, y = (name if name in varied else None for name in [*chosen, None, None][:2])
    others = sorted(set(varied) - {x, y}, key=lambda name: (rank(name), varied.index(name)))
    if x is None and others and is_number(rows[others[0]]):
        x = others.pop(0)
    return list(dict.fromkeys([x or "tau", *filter(None, [y]), *others]))


def facets(
    points: pd.DataFrame,
    settings: Sequence[str],
    dimensions: int,
    chosen: Sequence[str | None] = (),
) -> list[Facet]:
    """Each has up to `dimensions` axes: the `chosen` x and y, or else those with most values."""
    shared = common(points, settings)
    found = dict[frozenset[int], Facet]()
    for kind in _parts(points.reset_index(drop=True), KINDS):
        varied = [name for name in settings if kind[name].nunique() > 1]
        axes = _axes(kind, varied, chosen)[:dimensions]
        for rows in _parts(_repeated(kind, varied), [name for name in varied if name not in axes]):
            others = [name for name in settings if name not in (*shared, *axes)]
            held = constants(kind.loc[rows.index], others)
            found[frozenset(rows.index)] = Facet(rows.reset_index(drop=True), axes, held)
    return [*found.values()]


def is_number(column: pd.Series) -> bool:
    """Whether a setting can lie along an axis."""
    return column.dtype.kind in "fi"
