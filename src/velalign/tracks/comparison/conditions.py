"""What the replicates of a condition say together, and the ratio of two conditions."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from velalign.tracks.comparison import statistics
from velalign.tracks.comparison.statistics import Measured, logs, scatter
from velalign.tracks.reading.units import LENGTH, TIME

COMPARED = ("tau", "alignment_time", "persistence_time", "speed")
FROM_TAU = ("tau", "alignment_time", "reversal_rate")
# The powers of length and time in each quantity.
DIMENSIONS = {
    "speed": (1, -1),
    "confined_speed": (1, -1),
    "persistence_time": (0, 1),
    "tau": (0, 0),
    "alignment_time": (0, 1),
    "reversal_rate": (0, -1),
}
ROUND_OFF = 1e-9
BOUND_LEFT_OUT = "left out as only bounded, which may hide an extreme value:"
CELLS_ONLY = "the interval speaks of these cells only, and not of the condition on another day"


@dataclass(frozen=True)
class Replicate:
    """One analysis. `tracks` identifies the "confined" and "free" tracks that went into it."""

    measured: Mapping[str, Measured]
    has_free: bool = True
    tracks: Mapping[str, Iterable[str]] = field(default_factory=dict)
    width: float = 0.0

    @classmethod
    def of(cls, summary: Mapping[str, Any], length_unit: str, time_unit: str) -> "Replicate":
        """From the JSON of `velalign infer`, converted to these units."""
        length = LENGTH.factor(summary["length_unit"], length_unit)
        time = TIME.factor(summary["time_unit"], time_unit)
        measured = {}
        for quantity, (lengths, times) in DIMENSIONS.items():
            value, (low, high) = summary[quantity], summary[f"{quantity}_ci"]
            bound = summary["tau_bound"] if quantity in FROM_TAU else None
            found = Measured()
            if low is not None:
                value, high = math.nan if value is None else value, high or math.inf
                found = Measured(value, low, high, bound)
            measured[quantity] = found.scaled(length**lengths * time**times)
        tracks, width = summary.get("track_digests", {}), (summary["width"] or 0) * length
        return cls(measured, summary["n_free_tracks"] > 0, tracks, width)


class Condition(NamedTuple):
    name: str
    replicates: Mapping[str, Replicate]

    def known(self, quantity: str) -> dict[str, Measured]:
        """Bounds count only if they are half or more: one loose bound would undo all the rest."""
        found = {name: each.measured[quantity] for name, each in self.replicates.items()}
        found = {name: each for name, each in found.items() if each.is_known}
        values = {name: each for name, each in found.items() if not each.bound}
        return values if 2 * len(values) > len(found) else found

    def listed(self, names: Iterable[str]) -> list[str]:
        return [f"{self.name}/{name}" if name else self.name for name in names]

    def sharing(self, quantity: str) -> list[str]:
        """The replicates whose `quantity` rests on tracks that another one uses too."""
        users: dict[str, list[str]] = {}
        for name in self.known(quantity):
            replicate = self.replicates[name]
            of_free_cells = replicate.has_free and quantity in ("speed", "persistence_time")
            for group in ["free"] if of_free_cells else ["free", "confined"]:
                for digest in set(replicate.tracks.get(group, ())):
                    users.setdefault(f"{group} {digest}", []).append(name)
        shared = {name for names in users.values() if len(names) > 1 for name in names}
        return self.listed(name for name in self.replicates if name in shared)

    @property
    def width(self) -> float:
        return math.fsum(each.width for each in self.replicates.values()) / len(self.replicates)

    def gives_persistence(self) -> bool:
        return not all(each.has_free for each in self.replicates.values())


@dataclass(frozen=True)
class Pooled:
    """`test` is "paired", "unpaired", "cells only" or "none", and `notes` say what else to know."""

    measured: Measured
    n_replicates: int
    test: str
    notes: list[str]
    p_value: float = math.nan


def average(condition: Condition, quantity: str) -> Pooled:
    """The geometric mean over the replicates, with the interval from their scatter."""
    if len(condition.replicates) == 1:
        (only,) = (each.measured[quantity] for each in condition.replicates.values())
        return Pooled(only, int(only.is_known), "cells only", [CELLS_ONLY])
    known = list(condition.known(quantity).values())
    cells, notes = statistics.product([known]), _gaps([condition], quantity)
    if refusal := _refusal([condition], quantity, cells):
        return Pooled(Measured(cells.value, bound=cells.bound), len(known), "none", notes + refusal)
    if len(known) == 1:
        return Pooled(cells, 1, "cells only", [*notes, CELLS_ONLY])
    if quantity == "persistence_time" and condition.gives_persistence():
        return Pooled(Measured(cells.value), len(known), "none", ["P is given, not measured"])
    measured = statistics.across_replicates(cells, scatter(logs(known)))
    return Pooled(measured.settled(), len(known), "unpaired", notes)


def compare(condition: Condition, against: Condition, quantity: str) -> Pooled:
    """The ratio of `condition` to `against`. Replicates of the same name are paired."""
    both, notes = [condition, against], []
    is_given = condition.gives_persistence() or against.gives_persistence()
    if is_given and quantity in FROM_TAU:
        notes.append("a given P is taken as exact")
    if is_given and quantity == "speed":
        quantity = "confined_speed"
        notes.append("these are the confined cells' speeds, as free tracks are lacking")
    notes += _gaps(both, quantity)
    over, under = (each.known(quantity) for each in both)

    pairs = [name for name in over if name in under]
    fewest = min(len(over), len(under))
    # Pairing cancels what a day does to both conditions, which is worth up to half the replicates.
    is_paired = len(pairs) >= max(min(fewest, 2), fewest / 2, 1)
    if is_paired:
        alone = [name for each in both for name in each.listed(_others(each, quantity, pairs))]
        notes += [f"left out, for want of a partner: {', '.join(alone)}"] if alone else []
        over, under = ({name: side[name] for name in pairs} for side in (over, under))
    tops, bottoms = list(over.values()), list(under.values())
    count = min(len(tops), len(bottoms))

    cells = statistics.product([tops, [each.inverse() for each in bottoms]])
    refusal = _refusal(both, quantity, cells)
    if not refusal and is_given and quantity == "persistence_time":
        refusal = ["P is given, not measured"]
    if refusal:
        return Pooled(Measured(cells.value, bound=cells.bound), count, "none", notes + refusal)
    if count == 1:
        notes.append(f"without two replicates of each, {CELLS_ONLY}")
        return Pooled(cells.settled(), 1, "cells only", notes)
    if is_paired:
        between = scatter(logs(tops) - logs(bottoms))
    else:
        between = statistics.welch(scatter(logs(tops)), scatter(logs(bottoms)))
        notes.append("too few replicates have the same name in both conditions to pair them")
    # The errors that a condition's replicates share cancel in a ratio, if the stripes are alike.
    if quantity in FROM_TAU and not math.isclose(condition.width, against.width, rel_tol=0.1):
        notes.append("the widths differ, so the interval is no narrower than one replicate's")
    elif between.error > ROUND_OFF:
        cells = cells.bare()
    measured, p = statistics.across_replicates(cells, between), statistics.p_value(cells, between)
    return Pooled(measured.settled(), count, "paired" if is_paired else "unpaired", notes, p)


def _others(condition: Condition, quantity: str, pairs: list[str]) -> list[str]:
    return [name for name in condition.known(quantity) if name not in pairs]


def _gaps(conditions: list[Condition], quantity: str) -> list[str]:
    gaps: dict[str, list[str]] = {}
    for each in conditions:
        known = each.known(quantity)
        for name, replicate in each.replicates.items():
            if (found := replicate.measured[quantity]).bound:
                text = "only a bound from" if name in known else BOUND_LEFT_OUT
            elif not found.is_known:
                text = "no estimate from"
            else:
                continue
            gaps.setdefault(text, []).extend(each.listed([name]))
    return [f"{text} {', '.join(names)}" for text, names in gaps.items()]


def _refusal(conditions: list[Condition], quantity: str, cells: Measured) -> list[str]:
    """Why no interval can be given, if that is so."""
    if not all(each.known(quantity) for each in conditions):
        return ["there is nothing to go on"]
    if not cells.is_known:
        return ["the bounds limit it on neither side"]
    if shared := [name for each in conditions for name in each.sharing(quantity)]:
        return [
            f"{', '.join(shared)} share tracks, so they are not replicates; give each its own "
            "files, or a `persistence` in place of shared free ones"
        ]
    return []
