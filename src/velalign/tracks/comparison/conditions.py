"""What the replicates of a condition say together, and the ratio of two conditions."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from velalign.base.estimate import Estimate
from velalign.tracks.comparison import statistics
from velalign.tracks.comparison.statistics import bare, is_known, logs, scatter, settled, within
from velalign.tracks.quantities import FROM_TAU, QUANTITIES
from velalign.tracks.reading.units import LENGTH, TIME

COMPARED = ("tau", "alignment_time", "persistence_time", "speed")
ROUND_OFF = 1e-9
BOUND_LEFT_OUT = "left out as only bounded, which may hide an extreme value:"
CELLS_ONLY = "the interval speaks of these cells only, and not of the condition on another day"
SHARED = "share tracks, so they are not replicates"


@dataclass(frozen=True)
class Replicate:
    """One analysis: its estimates by the keys of `QUANTITIES`, and what they rest on.

    `tracks` has a digest of each "confined" and "free" track, and `width` is the narrowest lane's.
    """

    measured: Mapping[str, Estimate]
    has_free: bool = True
    tracks: Mapping[str, Iterable[str]] = field(default_factory=dict)
    width: float = 0.0

    @classmethod
    def of(cls, summary: Mapping[str, Any], length_unit: str, time_unit: str) -> "Replicate":
        """From the JSON of `velalign infer`, converted to these units."""
        length = LENGTH.factor(summary["length_unit"], length_unit)
        time = TIME.factor(summary["time_unit"], time_unit)
        measured = {
            key: _read(summary, key).scaled(length**quantity.length * time**quantity.time)
            for key, quantity in QUANTITIES.items()
        }
        widths = summary["width"] if isinstance(summary["width"], list) else [summary["width"] or 0]
        tracks = summary.get("track_digests", {})
        return cls(measured, summary["n_free_tracks"] > 0, tracks, min(widths) * length)

    @property
    def gives_persistence(self) -> bool:
        """Whether P was given, and not measured."""
        return not self.has_free and is_known(self.measured["persistence_time"])

    def digests(self, quantity: str) -> set[str]:
        """Of the tracks that `quantity` rests on."""
        if quantity.startswith("measured.confined."):
            kinds = ["confined"]
        elif quantity.startswith("measured.free.") or (
            self.has_free and quantity in ("speed", "persistence_time")
        ):
            kinds = ["free"]
        else:
            kinds = ["confined", "free"]
        return {digest for kind in kinds for digest in self.tracks.get(kind, ())}


def _read(summary: Mapping[str, Any], path: str) -> Estimate:
    *sections, key = path.split(".")
    fields = summary
    for section in sections:
        fields = fields.get(section) or {}
    low, high = fields.get(f"{key}_ci", (None, None))
    if low is None:
        return Estimate()
    return within(fields[key], low, math.inf if high is None else high)


class Condition(NamedTuple):
    """A condition's `replicates`, by name. Without replicates there is one, whose name is ""."""

    name: str
    replicates: Mapping[str, Replicate]

    def known(self, quantity: str) -> dict[str, Estimate]:
        """The estimates that are used, by replicate.

        Bounds count only if they are half or more, since one loose bound would undo all the rest.
        """
        found = {name: each.measured[quantity] for name, each in self.replicates.items()}
        found = {name: each for name, each in found.items() if is_known(each)}
        values = {name: each for name, each in found.items() if not each.bound}
        return values if 2 * len(values) > len(found) else found

    def listed(self, names: Iterable[str]) -> list[str]:
        """Replicates' `names` as messages give them."""
        return [f"{self.name}/{name}" if name else self.name for name in names]

    def sharing(self, quantity: str) -> list[str]:
        """The replicates whose `quantity` rests on tracks that another one uses too."""
        used = {name: self.replicates[name].digests(quantity) for name in self.known(quantity)}
        return self.listed(
            name
            for name in used
            if any(used[name] & used[other] for other in used if other != name)
        )

    def digests(self, quantity: str) -> set[str]:
        """Of all the tracks that its `quantity` rests on."""
        return set().union(*(each.digests(quantity) for each in self.replicates.values()))

    @property
    def width(self) -> float:
        """The mean over the replicates."""
        return math.fsum(each.width for each in self.replicates.values()) / len(self.replicates)

    def gives_persistence(self) -> bool:
        """Whether P was given, and not measured, in any replicate."""
        return any(each.gives_persistence for each in self.replicates.values())


@dataclass(frozen=True)
class Pooled:
    """A mean or a ratio over replicates.

    `test` is "paired", "unpaired", "cells only" or "none", and `notes` say what else to know.
    """

    measured: Estimate
    n_replicates: int
    test: str
    notes: list[str]
    p_value: float = math.nan


def average(condition: Condition, quantity: str) -> Pooled:
    """The geometric mean of `quantity` over the replicates, with an interval from their scatter."""
    if len(condition.replicates) == 1:
        (only,) = (each.measured[quantity] for each in condition.replicates.values())
        return Pooled(only, int(is_known(only)), "cells only", [CELLS_ONLY])
    known = list(condition.known(quantity).values())
    cells = statistics.product([known])
    notes = _gaps([condition], quantity)
    if refusal := _refusal([condition], quantity, cells):
        return Pooled(_untested(cells), len(known), "none", notes + refusal)
    if len(known) == 1:
        return Pooled(cells, 1, "cells only", [*notes, CELLS_ONLY])
    if quantity == "persistence_time" and condition.gives_persistence():
        return Pooled(Estimate(cells.value), len(known), "none", ["P is given, not measured"])
    measured = statistics.across_replicates(cells, scatter(logs(known)))
    return Pooled(settled(measured), len(known), "unpaired", notes)


def compare(condition: Condition, against: Condition, quantity: str) -> Pooled:
    """The ratio of `quantity` in `condition` to `against`. Replicates of one name are paired."""
    both = [condition, against]
    notes = []
    is_given = condition.gives_persistence() or against.gives_persistence()
    if is_given and quantity in FROM_TAU:
        notes.append("a given P is taken as exact")
    if is_given and quantity == "speed":
        quantity = "confined_speed"
        notes.append("these are the confined cells' speeds, as free tracks are lacking")
    notes += _gaps(both, quantity)
    if condition.digests(quantity) & against.digests(quantity):
        notes.append("both sides have tracks in common")

    over = condition.known(quantity)
    under = against.known(quantity)
    pairs = [name for name in over if name in under]
    fewest = min(len(over), len(under))
    # Pairing cancels what a day does to both conditions, which is worth up to half the replicates.
    is_paired = len(pairs) >= max(min(fewest, 2), fewest / 2, 1)
    if is_paired:
        alone = condition.listed(name for name in over if name not in pairs)
        alone += against.listed(name for name in under if name not in pairs)
        if alone:
            notes.append(f"left out, for want of a partner: {', '.join(alone)}")
        over, under = ({name: side[name] for name in pairs} for side in (over, under))
    tops = list(over.values())
    bottoms = list(under.values())
    count = min(len(tops), len(bottoms))

    cells = statistics.product([tops, [each.inverse() for each in bottoms]])
    refusal = _refusal(both, quantity, cells)
    if not refusal and is_given and quantity == "persistence_time":
        refusal = ["P is given, not measured"]
    if refusal:
        return Pooled(_untested(cells), count, "none", notes + refusal)
    if count == 1:
        notes.append(f"without two replicates of each, {CELLS_ONLY}")
        return Pooled(settled(cells), 1, "cells only", notes)
    if is_paired:
        test = "paired"
        between = scatter(logs(tops) - logs(bottoms))
    else:
        test = "unpaired"
        between = statistics.welch(scatter(logs(tops)), scatter(logs(bottoms)))
        notes.append("too few replicates have the same name in both conditions to pair them")
    # The errors that a condition's replicates share cancel in a ratio, if the stripes are alike.
    if quantity in FROM_TAU and not math.isclose(condition.width, against.width, rel_tol=0.1):
        notes.append("the widths differ, so the interval is no narrower than one replicate's")
    elif between.error > ROUND_OFF:
        cells = bare(cells)
    measured = settled(statistics.across_replicates(cells, between))
    return Pooled(measured, count, test, notes, statistics.p_value(cells, between))


def confined_over_free(condition: Condition, measure: str) -> Pooled:
    """The ratio of a `measure` such as "speed" between the two surfaces of each replicate."""
    quantity = f"measured.confined.{measure}"
    free = {
        name: replace(
            each,
            measured={**each.measured, quantity: each.measured[f"measured.free.{measure}"]},
            tracks={"confined": each.tracks.get("free", ())},
        )
        for name, each in condition.replicates.items()
    }
    confined = condition._replace(name=f"{condition.name} (confined)")
    return compare(confined, Condition(f"{condition.name} (free)", free), quantity)


def _untested(found: Estimate) -> Estimate:
    """Without an interval. A bound stays one."""
    return bare(found) if found.bound else Estimate(found.value)


def _gaps(conditions: list[Condition], quantity: str) -> list[str]:
    """Notes on the replicates that give a bound, or nothing."""
    gaps: dict[str, list[str]] = {}
    for each in conditions:
        known = each.known(quantity)
        for name, replicate in each.replicates.items():
            found = replicate.measured[quantity]
            if not is_known(found):
                text = "no estimate from"
            elif not found.bound:
                continue
            elif name in known:
                text = "only a bound from"
            else:
                text = BOUND_LEFT_OUT
            gaps.setdefault(text, []).extend(each.listed([name]))
    return [f"{text} {', '.join(names)}" for text, names in gaps.items()]


def _refusal(conditions: list[Condition], quantity: str, cells: Estimate) -> list[str]:
    """Why no interval can be given, if that is so."""
    if not all(each.known(quantity) for each in conditions):
        return ["there is nothing to go on"]
    if not is_known(cells):
        return ["the bounds limit it on neither side"]
    if shared := [name for each in conditions for name in each.sharing(quantity)]:
        return [
            f"{', '.join(shared)} {SHARED}; give each its own files, or a `persistence` in place "
            "of shared free ones"
        ]
    return []
