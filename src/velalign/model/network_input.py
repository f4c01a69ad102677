"""Reading the setting `network`: a lattice, or the user's own tables of nodes and bonds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from velalign.base.errors import InputError, one_of, whole
from velalign.model.declaration import LARGEST, MAX_CELLS, SMALLEST, FrozenMap, mapping, within
from velalign.model.network import LATTICE_BONDS, LONGEST_PLAIN_COLUMN, packed, unpacked
from velalign.model.parameters import blaming

EXAMPLE = "{lattice: triangular, rings: 3, spacing: 2} or {nodes: FILE, bonds: FILE}"
MOST_BONDS = 400_000
# The ways to give each lattice's size.
SIZES = {
    "chain": ({"size"},),
    "square": ({"size"}, {"columns", "rows"}),
    "triangular": ({"rings"}, {"size"}, {"columns", "rows"}),
}
# Other headings for a column, which would otherwise be passed over in silence.
NODE_SYNONYMS = {"pin": "pinned", "fixed": "pinned"}
BOND_SYNONYMS = {"k": "stiffness", "length": "rest_length"}
BOND_SYNONYMS |= {"i": "from", "j": "to", "source": "from", "target": "to"}
SUMMARY_ROWS = ("total", "sum", "mean", "average")


def frozen(value: Any) -> Any:
    """A description that has been read before, as it comes back from JSON."""
    if isinstance(value, Mapping):
        return FrozenMap({key: frozen(item) for key, item in value.items()})
    return tuple(value) if isinstance(value, list) else value


def read(value: Any, name: str) -> FrozenMap[Any]:
    """The network that the user means, with no reference left to her files."""
    if isinstance(value, FrozenMap):
        return value
    given = dict(mapping(value or {}, name, EXAMPLE))
    with blaming(name):
        if "lattice" in given:
            return frozen(_lattice(given))
        if given.keys() == {"nodes", "bonds"}:
            return frozen(_tables(given["nodes"], given["bonds"]))
        if given:
            raise InputError(f"has {', '.join(given)[:80]}; write {EXAMPLE}")
    return FrozenMap()


def _lattice(given: dict[str, Any]) -> dict[str, Any]:
    lattice = one_of(given.pop("lattice"), "lattice", tuple(LATTICE_BONDS))
    if "spacing" not in given:
        raise InputError("needs a spacing: the distance between bonded cells")
    found = {"lattice": lattice, "spacing": within(SMALLEST, 1e6)(given.pop("spacing"), "spacing")}
    pinned = given.pop("pinned", None)
    if pinned not in (None, False, "none"):
        found["pinned"] = one_of(pinned, "pinned", ("edge", "none"))
    if given.keys() not in SIZES[lattice]:
        choices = ", or ".join(" and ".join(sorted(keys)) for keys in SIZES[lattice])
        has = f", and not {', '.join(given)[:80]}" if given else ""
        raise InputError(f"beside spacing and pinned, a {lattice} lattice takes {choices}{has}")
    for key, count in given.items():
        found[key] = whole(count, key, 1 if key == "rings" else 2, MAX_CELLS)
    return found


def _with_headings(table: Any, headings: tuple[str, ...]) -> Any:
    """Rows of bare numbers, such as [[0, 1], [1, 2]], have their columns in the usual order."""
    first = table.get(headings[0]) if isinstance(table, Mapping) else None
    if isinstance(first, str) and len(first) > LONGEST_PLAIN_COLUMN:  # it was read before
        return unpacked(table)
    is_listed = isinstance(table, list | tuple | np.ndarray)
    if is_listed and not len(table):
        raise InputError("has no rows")
    if is_listed and all(isinstance(row, list | tuple | np.ndarray) for row in table):
        return [dict(zip(headings, row, strict=False)) for row in table]
    return table


def _tables(nodes: Any, bonds: Any) -> dict[str, Any]:
    with blaming("nodes"):
        nodes, names = _nodes(_with_headings(nodes, ("x", "y", "pinned")))
    with blaming("bonds"):
        bonds = _bonds(_with_headings(bonds, ("from", "to", "rest_length", "stiffness")), names)
    return {"nodes": packed(nodes), "bonds": packed(bonds)}


def _name(label: str) -> str:
    """A spreadsheet may save the number 3 as 3.0."""
    whole_part, _, fraction = label.replace(",", ".").partition(".")
    return whole_part if whole_part.isdigit() and not fraction.strip("0") else label


def _refuse_first(is_bad: np.ndarray, fault: str) -> None:
    if is_bad.any():
        raise InputError(f"row {is_bad.argmax() + 1} {fault}")


def _repeats(values: np.ndarray) -> np.ndarray:
    """Whether each value has come before."""
    is_repeat = np.full(len(values), True)
    is_repeat[np.unique(values, return_index=True)[1]] = False
    return is_repeat


def _nodes(given: Any) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns, and the name by which bonds refer to each row."""
    from velalign.inputs.numbers import is_false, is_true
    from velalign.inputs.tables import read_table

    labels = ("id", "pinned")
    table = read_table(
        given, ("x", "y"), labels, optional=labels, most_rows=MAX_CELLS, synonyms=NODE_SYNONYMS
    )
    _refuse_first(np.hypot(table["x"], table["y"]) > LARGEST, f"lies beyond {LARGEST:g}")
    nodes = {"x": table["x"], "y": table["y"]}
    if "pinned" in table:
        pinned = is_true(table["pinned"])
        is_free = is_false(table["pinned"]) | (table["pinned"] == "")
        _refuse_first(~(pinned | is_free), "does not say whether it is pinned; write yes or no")
        if pinned.any():
            nodes["pinned"] = pinned
    names = [_name(str(label)) for label in table.get("id", range(len(table["x"])))]
    _refuse_first(_repeats(np.array(names)), "has the id of an earlier one")
    _refuse_first(np.isin(np.char.lower(names), SUMMARY_ROWS), "sums up the others; delete it")
    return nodes, names


def _bonds(given: Any, names: list[str]) -> dict[str, np.ndarray]:
    from velalign.inputs.tables import read_table

    numbers = ("rest_length", "stiffness")
    headings = ("from", "to")
    table = read_table(
        given, numbers, headings, optional=numbers, most_rows=MOST_BONDS, synonyms=BOND_SYNONYMS
    )
    _refuse_first((table["from"] == "") | (table["to"] == ""), "lacks one of its two nodes")
    cell_named = {name: cell for cell, name in enumerate(names)}
    ends = np.array([[cell_named.get(_name(it), -1) for it in table[side]] for side in headings])
    if (ends < 0).any():
        row, side = np.argwhere(ends.T < 0)[0]
        raise InputError(
            f"row {row + 1} has the node {table[headings[side]][row][:40]}, which does not exist; "
            f"the nodes run from {names[0][:40]} to {names[-1][:40]}, by their id or else from 0"
        )
    _refuse_first(ends[0] == ends[1], "joins a node to itself; remove it")
    pairs = ends.min(axis=0) * len(names) + ends.max(axis=0)
    _refuse_first(_repeats(pairs), "repeats an earlier bond; list each once, in either direction")
    bonds = {"from": ends[0], "to": ends[1]}
    for column, least in (("rest_length", 0.0), ("stiffness", SMALLEST)):
        if column in table:
            values = table[column]
            fault = f"has a {column} that is not from {least:g} to {LARGEST:g}"
            _refuse_first((values < least) | (values > LARGEST), fault)
            bonds[column] = values
    return bonds
