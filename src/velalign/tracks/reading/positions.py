"""A table's x and y: their units, and the other pairs of columns that could be them."""

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.numbers import loose_floats
from velalign.inputs.sheets import quoted
from velalign.tracks.reading.continuity import step_lengths
from velalign.tracks.reading.layout import Draft
from velalign.tracks.reading.units import LENGTH


def settle_units(draft: Draft) -> None:
    """Leave the table with an x and a y, in one unit."""
    layout, table, units, name = draft.layout, draft.table, draft.units, draft.sheet.name
    if draft.has("unit") and not units["x"]:
        stated = sorted(set(filter(None, map(LENGTH.parse, set(draft.text("unit"))))))
        if len(stated) > 1:
            listed = " and in ".join(stated)
            raise InputError(f"{name} has rows in {listed}; put each in a file of its own")
        units["x"] = "".join(stated)
    if "x" not in draft.options.columns:
        units["x"] = units["x"] or layout.tracker.length_unit
    if draft.has("z") and len(set(draft.text("z"))) > 1:
        draft.note(f"column {quoted(layout.text('z'))} is left out, as only x and y are used")
    if "y" not in table:
        table["y"] = np.zeros(len(table["x"]))
        draft.note(f"{quoted(layout.text('x'))} is the only space column, so y is 0")
    x_unit, y_unit = (LENGTH.parse(units[axis]) or units[axis] for axis in "xy")
    if x_unit and y_unit and x_unit != y_unit:
        if x_unit not in LENGTH.sizes or y_unit not in LENGTH.sizes:
            raise InputError(f"{name} has x in {x_unit} but y in {y_unit}; use one unit")
        table["y"] = table["y"] * LENGTH.factor(y_unit, x_unit)
        draft.note(f"y is converted from {y_unit} to {x_unit}")


def check_cells_move(draft: Draft) -> None:
    """Row and column are as often a well's place on its plate as a cell's in the image."""
    layout = draft.layout
    if "x" in draft.options.columns or layout.roles["x"] not in layout.places_for("image column"):
        return
    # Each well lasts for the whole experiment, whereas a cell seldom stays on one pixel.
    spots = draft.spots()
    n_frames = spots["clock"].nunique()
    if n_frames > 2 and spots.groupby(["x", "y"])["clock"].nunique().mean() > 0.8 * n_frames:
        raise InputError(
            f"in {draft.sheet.name}, {quoted(layout.text('x'))} stays the same in time; name "
            f"the columns for x and y among {layout.listing()}",
            "x_column",
        )


def note_other_pairs(draft: Draft) -> None:
    """Name the pairs of columns that place the same cells, but give them another speed."""
    layout = draft.layout
    if not layout.other_positions:
        return
    spots = draft.spots()
    used = step_lengths(spots, ["movie", "track"])
    for x, y in layout.other_positions:
        other = spots.assign(x=loose_floats(draft.cells[x]), y=loose_floats(draft.cells[y]))
        steps = step_lengths(other, ["movie", "track"])
        if not (steps.any() and used.any()):
            continue
        with np.errstate(invalid="ignore", divide="ignore"):
            is_same_place = (other[["x", "y"]].corrwith(spots[["x", "y"]]).abs() > 0.9).any()
        ratio = steps.mean() / used.mean()
        if layout.headings[x].unit != layout.headings[layout.roles["x"]].unit:
            ratio *= spots[["x", "y"]].std().sum() / other[["x", "y"]].std().sum()
        if is_same_place and abs(ratio - 1) > 0.05:
            draft.note(
                f"{quoted(layout.text('x'))} is used, but {quoted(layout.title(x))} and "
                f"{quoted(layout.title(y))} are positions too, and give {ratio:.2g} times the "
                f"speed; --x-column {layout.choice(x)} --y-column {layout.choice(y)} chooses them"
            )
