"""Every setting of the model, declared once. Lengths are in v0 P and times in P, as in the paper.

A new setting needs its declaration here, and its use in a term or a pattern. Its default must
leave the physics as it was: stored runs then keep their meaning, and seeds their numbers.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

from velalign.base.errors import one_of, positive, whole
from velalign.inputs.shapes import as_wkt
from velalign.model import network_input
from velalign.model.declaration import (
    LARGEST,
    MAX_CELLS,
    SMALLEST,
    FrozenMap,
    declared,
    setting,
    within,
)
from velalign.model.kinds import check_kinds, check_radius_spread
from velalign.model.parameters import check_formula, check_law, check_parameters
from velalign.model.patterns import PATTERNS

CELL = "the cell"
PATTERN = "the pattern"
MANY = "many cells"
TERMS = "your own terms"

_count = partial(whole, least=1, most=MAX_CELLS)
_geometry = partial(one_of, choices=tuple(PATTERNS))
_size = within(most=LARGEST)
_strength = within(most=LARGEST, zero=True)
_spread = within(most=1e6, zero=True)  # which also bounds one step's turn under the cross law


def _flag(value: Any, _: str) -> bool:
    return bool(value)


def _names(value: Any, _: str) -> tuple[str, ...]:
    return tuple(map(str, value))


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """The fields of `Model`."""

    tau: float = setting(
        None, within(SMALLEST), CELL, label=r"alignment time $\tau$", symbol=r"$\tau$"
    )
    """The time that a cell's polarity takes to align with its velocity."""

    kappa: float | None = setting(
        None, _strength, PATTERN, label=r"confinement $\kappa$", symbol=r"$\kappa$"
    )
    """Stiffness of the trap across a channel or a ring; 0 is no trap. Without it or a width, it is
    the paper's 1000."""

    width: float | None = setting(
        None, positive, PATTERN, label="channel width $w$ ($v_0 P$)", symbol="$w$"
    )
    """Distance between a channel's hard walls, in place of a trap."""

    law: str = setting("arcsin", check_law, CELL)
    """How the polarity p aligns with the velocity v: arcsin, sine, cross, none, or a formula in
    cross (p × v) and dot (p · v)."""

    speed_spread: float = setting(0.0, _spread, CELL, label="relative spread of the speed")
    """Relative standard deviation of a speed that fluctuates in time."""

    speed_time: float = setting(
        1.0, within(SMALLEST), CELL, label="correlation time of the speed ($P$)"
    )
    """Correlation time of that speed."""

    cells: int = setting(1, _count, MANY, label="number of cells $N$", symbol="$N$")
    """Number of cells on the pattern."""

    length: float | None = setting(None, _size, PATTERN, label="length ($v_0 P$)")
    """Side of a box, or length of a channel that has ends or several cells."""

    ends: bool = setting(False, _flag, PATTERN)
    """Close the channel, which is otherwise periodic."""

    radius: float = setting(
        1.0, within(SMALLEST, LARGEST), MANY, label="cell radius $R$ ($v_0 P$)", symbol="$R$"
    )
    """Radius of a cell."""

    kappa_cell: float = setting(
        100.0,
        _strength,
        MANY,
        label=r"stiffness of repulsion $\kappa_\mathrm{cell}$",
        symbol=r"$\kappa_\mathrm{cell}$",
        may_follow=True,
    )
    """Stiffness with which cells, ends and edges repel a cell that overlaps them; 0 is no
    repulsion. Unless it is given, several cells get 20 × speed/radius where that is more."""

    geometry: str = setting("channel", _geometry, PATTERN)
    """The pattern: a channel along y, a periodic square box, a disc, a ring, any shape, or the open
    plane."""

    pattern_radius: float | None = setting(
        None, _strength, PATTERN, label="pattern radius ($v_0 P$)"
    )
    """Radius of a disc, or of a ring's centre line. A ring of radius 0 is a round trap."""

    attraction: float = setting(0.0, _strength, MANY)
    """Pull between two cells at the end of its reach. It rises linearly from 0 at contact."""

    attraction_reach: float | None = setting(None, _size, MANY)
    """That reach, between centres. Without it, it is 2.4 radii of the largest cell."""

    density: float | None = setting(None, positive, MANY)
    """Share of the area that cells cover, or of the length of a ring or a narrow channel. It
    stands in for the number of cells, or for the pattern's size."""

    torque: str | None = setting(None, check_formula, TERMS)
    """Added to dθ/dt: a formula in x, y and theta."""

    potential: str | None = setting(None, check_formula, TERMS)
    """A formula in x and y, whose force adds to the pattern's."""

    pair_force: str | None = setting(None, check_formula, TERMS)
    """Force from each neighbour within the reach: a formula in their distance r. A positive force
    repels."""

    pair_torque: str | None = setting(None, check_formula, TERMS)
    """Added to dθ/dt for each neighbour within the reach: a formula in r, bearing (the angle from
    the cell's polarity to the neighbour's place) and turn (that to the neighbour's polarity)."""

    reach: float | None = setting(None, _size, TERMS, label="reach ($v_0 P$)")
    """Distance between centres within which the pair force and the pair torque act."""

    parameters: FrozenMap[float] = setting(FrozenMap(), check_parameters, TERMS)
    """Named numbers for the formulas, such as {b: 0.2}."""

    angular_noise: float = setting(1.0, _spread, CELL, label="angular noise ($1/P$)")
    """Diffusion coefficient of the polarity's angle."""

    translational_noise: float = setting(
        0.0, _spread, CELL, label="translational noise ($v_0^2 P$)"
    )
    """Diffusion coefficient of the position. It is no part of the velocity that a cell aligns
    with."""

    shape: str | None = setting(None, as_wkt, PATTERN)
    """For the geometry shape: a polygon as WKT, or the name of a .wkt file or of a PNG or TIFF mask
    that is bright inside."""

    pixel_size: float | None = setting(
        None, within(SMALLEST, LARGEST), PATTERN, label="pixel size ($v_0 P$)"
    )
    """Length of a mask's pixel. It also scales a polygon, for which it is otherwise 1."""

    kinds: FrozenMap[FrozenMap[float]] = setting(FrozenMap(), check_kinds, MANY)
    """Named kinds of cell, each with a share and its own tau, radius, speed or parameters, such as
    {slow: {share: 0.7, speed: 0.5}, fast: {share: 0.3}}."""

    radius_spread: float = setting(0.0, check_radius_spread, MANY)
    """Relative standard deviation of the radii, which are spread uniformly within each kind."""

    speed: float = setting(1.0, _spread, CELL, label="speed $v_0$", symbol="$v_0$")
    """The speed v0 of a free cell. If it is not 1, lengths are in your own unit, and not v0 P."""

    network: FrozenMap[Any] = setting(FrozenMap(), network_input.read, MANY)
    """Bonds between cells, which also set their number and places. A lattice, such as {lattice:
    triangular, rings: 3, spacing: 2, pinned: edge}, or your own tables, {nodes: FILE, bonds:
    FILE}."""

    bond_stiffness: float = setting(1.0, _size, MANY, label="bond stiffness $k$", symbol="$k$")
    """Stiffness of each bond that has none of its own."""

    cell_kinds: tuple[str, ...] | None = setting(None, _names, "")
    """Each cell's kind, where a run's start has set it in place of the shares."""


SETTINGS = declared(ModelSettings)
