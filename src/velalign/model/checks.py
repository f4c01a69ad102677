"""Refusing a model that makes no sense, or that the integrator cannot hold. Nothing here changes a
number, and a stored model is not checked again."""

import difflib
from functools import lru_cache
from itertools import islice

import numpy as np

from velalign.base.errors import InputError
from velalign.model import kinds, network, term_checks
from velalign.model.formula import Expression, check_names, parse, parts
from velalign.model.laws import LAW_FORMULAS
from velalign.model.parameters import VARIABLES, blaming, not_a_law
from velalign.model.patterns.pattern import CRUSHED, HARDEST_PUSH, ROUNDING
from velalign.model.settings import SETTINGS
from velalign.model.system import GEOMETRIES_TAKING, System
from velalign.model.terms import force_of

MOST_FORCE_PARTS = 20_000
MOST_RADII = 1e9  # across a pattern
MOST_BONDS_AT_A_CELL = 64
MOST_STRETCH = 0.2  # of a sheet's rows, so that it fills a square box


def check_geometry_takes_settings(model: System) -> None:
    """Refuse the settings of other geometries."""
    for name, geometries in GEOMETRIES_TAKING.items():
        if model.geometry not in geometries and getattr(model, name) != SETTINGS[name].default:
            raise InputError(
                f"is for a {' or a '.join(geometries)}, and has no effect on a "
                f"{model.geometry}; leave it out, or change the geometry",
                name,
            )


def check_model(model: System) -> None:
    """Raise an `InputError` that names the setting at fault, if any is."""
    _check_resolution(model)
    _check_kinds(model)
    if model.cells > 1:  # or a run's start may yet give it more
        check_mixture(model)
    _check_parameter_names(model)
    if model.network:
        _check_wrapping(model)
        _check_network(model)
    is_idle = not model.network or "stiffness" in model.network.get("bonds", ())
    if is_idle and model.bond_stiffness != SETTINGS["bond_stiffness"].default:
        reason = "has no effect without a network, or if its table of bonds has a stiffness"
        raise InputError(f"{reason}; leave it out", "bond_stiffness")
    _check_room(model)
    _check_attraction(model)
    if model.is_typed:
        _check_formulas(model)


def _check_resolution(model: System) -> None:
    """Contacts in the plane are found from float64 positions, which must resolve an overlap."""
    if not model.cells_meet or model.is_train:
        return
    most = MOST_RADII * model.sizes.smallest
    for name in ("length", "width", "pattern_radius"):
        if (getattr(model, name) or 0.0) > most:
            reason = f"is too large to resolve cells this small; use {most:g} or less"
            raise InputError(reason, name)


def _check_kinds(model: System) -> None:
    """Every kind sets only what has an effect."""
    for name, kind in model.kinds.items():
        for key in kind.keys() - {*kinds.OWN_SETTINGS, *model.parameters, *model.typed_names}:
            own = ", ".join(kinds.OWN_SETTINGS)
            reason = f"{name}: {key} is no parameter of a formula; a kind can also set {own}"
            raise InputError(reason, "kinds")


def check_mixture(model: System) -> None:
    """There are cells enough for every kind, and for a spread of radii."""
    if model.cell_kinds:
        if len(model.cell_kinds) != model.cells or not set(model.cell_kinds) <= model.kinds.keys():
            raise InputError("was set by a start for other cells; give None", "cell_kinds")
    elif model.kinds:
        counts = kinds.head_counts(kinds.shares(model.kinds), model.cells)
        if not counts.all():
            missing = list(model.kinds)[counts.argmin()]
            reason = f"of {model.cells} cells, none would be of the kind {missing}"
            raise InputError(f"{reason}; use more cells, or raise its share", "kinds")
    if model.radius_spread and model.cells == 1:
        raise InputError("has no effect on one cell; give more cells", "radius_spread")


def _check_parameter_names(model: System) -> None:
    of_kinds = {key for kind in model.kinds.values() for key in kind} - kinds.OWN_SETTINGS.keys()
    for name in sorted({*model.parameters, *of_kinds} & {*SETTINGS, *kinds.OWN_SETTINGS}):
        reason = f"{name} is a setting, which a formula can use as it is"
        raise InputError(f"{reason}; for a number of your own, choose another name", "parameters")


def _check_formulas(model: System) -> None:
    """Every name has a value, and each term makes sense where the cells start."""
    numbers = set.intersection(*map(set, model.numbers_by_kind())) - {"share"}
    if model.law.isidentifier() and model.law not in {*LAW_FORMULAS, *VARIABLES["law"], *numbers}:
        close = difflib.get_close_matches(model.law.lower(), LAW_FORMULAS, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise InputError(not_a_law(model.law).reason + hint, "law")
    for name, text in model.formulas.items():
        with blaming(name):
            check_names(parse(text), VARIABLES[name], numbers)
    if model.potential and _is_oversize(force_of(parse(model.potential))):
        raise InputError("has too long a derivative to compile; simplify it", "potential")
    term_checks.check_before_running(model)


@lru_cache(maxsize=256)
def _is_oversize(force: tuple[Expression, Expression]) -> bool:
    return any(any(True for _ in islice(parts(it), MOST_FORCE_PARTS, None)) for it in force)


def _check_wrapping(model: System) -> None:
    """A chain or a sheet fills a periodic pattern, and meets itself across its edges."""
    description = model.network
    length = network.wrapping_length(description, model.geometry)
    if length is None or not any(model.pattern.periods):
        return
    if not np.isclose(model.length or 0.0, length, rtol=1e-6, atol=0):
        reason = f"must be {length:.8g} for the lattice to wrap around the {model.geometry}"
        raise InputError(f"{reason}; leave it out, or use geometry: plane", "length")
    columns, rows = network.columns_and_rows(description, model.geometry)
    lattice = description["lattice"]
    if rows < 3 or (model.geometry == "box" and lattice != "chain" and columns < 3):
        raise InputError("needs 3 or more cells along each side that wraps", "network")
    if lattice == "triangular" and rows % 2:
        raise InputError(f"needs an even number of rows to wrap, not {rows}", "network")
    stretch = abs(length / rows / network.row_height(description) - 1)
    if stretch > (MOST_STRETCH if lattice == "triangular" else 1e-6):
        reason = f"{columns} columns and {rows} rows do not fill a box, which is square"
        raise InputError(f"{reason}; give a size in their place", "network")


def _check_network(model: System) -> None:
    mesh = model.mesh
    assert mesh
    if mesh.pinned.all():
        raise InputError("has only pinned cells; make it larger, or pin fewer", "network")
    if "pinned" in model.network and not mesh.pinned.any():
        reason = f"wraps around the {model.geometry}, and so has no edge to pin"
        raise InputError(f"{reason}; use geometry: plane", "network")
    if not (lengths := np.abs(mesh.vectors)).all():
        reason = f"bonds: row {lengths.argmin() + 1} joins two cells at the same place"
        raise InputError(f"{reason}; move one", "network")
    counts = np.bincount(mesh.bonds.ravel())
    if counts.max() > MOST_BONDS_AT_A_CELL:
        reason = f"the cell in row {counts.argmax() + 1} of the nodes has {counts.max():,} bonds"
        raise InputError(f"{reason}, and the limit is {MOST_BONDS_AT_A_CELL}", "network")
    x, y = mesh.places.real, mesh.places.imag
    is_inside = model.pattern.holds(x, y)
    if model.pattern.has_axis and model.kappa:
        is_inside &= model.kappa * np.abs(x) <= HARDEST_PUSH * model.top_speed
    if not is_inside.all():
        cell = is_inside.argmin()
        raise InputError(
            f"has a cell at x = {x[cell]:g}, y = {y[cell]:g}, which is outside the "
            f"{model.geometry}; make that wider, or use geometry: plane for open space",
            "network",
        )
    shortest = min(lengths.min(), mesh.rest_lengths.min())
    if model.kappa_cell and shortest < (1 - CRUSHED) * 2 * model.sizes.mean:
        raise InputError(
            f"cells of radius {model.sizes.mean:g} would be crushed by bonds of length "
            f"{shortest:.3g}; use {shortest / 2:.3g} or less, or kappa_cell: 0 for no repulsion",
            "radius",
        )


def _check_room(model: System) -> None:
    pattern = model.pattern
    length_matters = model.cells > 1 or model.ends or model.density or "length" in model.typed_names
    if pattern.has_axis and model.length and not length_matters:
        raise InputError("has no effect on one cell unless the channel has ends", "length")
    if pattern.has_edge and not model.kappa_cell:
        raise InputError(
            f"of 0 would let the cells through the edge of the {model.geometry} too; for cells "
            "that do not meet, simulate replicas of one",
            "kappa_cell",
        )
    has_own_places = model.network and not (pattern.has_axis and model.length is None)
    may_overlap = model.geometry == "box" and not model.kappa_cell
    try:
        if not (has_own_places or may_overlap):
            pattern.check_room()
    except InputError as error:
        if model.density is None or model.cells == 1:
            raise
        cells = f"{model.cells} cells of radius {model.sizes.mean:g}"
        reason = f"at {model.density:g}, {cells} cannot fit in this {model.geometry}; lower it"
        raise InputError(reason, "density") from error
    least = 2 * model.cutoff
    if model.cells_meet and 0 < max(pattern.periods) < least * (1 - ROUNDING):
        reason = "is so short that two cells would meet on both sides at once"
        raise InputError(f"{reason}; use {least:g} or more", "length")


def _check_attraction(model: System) -> None:
    """Balance the virial of the pulls on a cell in a cluster against that of its six contacts."""
    reach = model.attraction_reach
    if not reach or not model.kappa_cell:
        return
    diameter = 2 * model.sizes.mean
    pulls = model.cells_attracting * (1 - (diameter / reach) ** 2) * reach / 2
    bearable = 6 * model.kappa_cell * CRUSHED * diameter**2
    if model.attraction * pulls > bearable:
        raise InputError(
            f"would crush the cells into each other; use less than {bearable / pulls:.3g}, a "
            "shorter reach or a stiffer repulsion",
            "attraction",
        )
