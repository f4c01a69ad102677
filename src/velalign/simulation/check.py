"""Holding a simulation to the plain formulas, where its cells really went.

Now and then, `check_cells` looks at the cells as they are. A kernel with typed terms also notes
where each cell has felt them most strongly since the last look, so that a wall which is touched for
a single step is seen too. A look changes no number: it only passes, or raises an `InputError`.
"""

import copy
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from velalign.base.errors import AccuracyWarning, InputError
from velalign.model import Run, limits, rates, term_checks, velocity
from velalign.model.formula import evaluate, parse
from velalign.model.patterns.straight import ON_WALL
from velalign.model.terms import force_of
from velalign.simulation.team import ThreadTeam
from velalign.simulation.workspace import FIELDS, Constants, Role, Workspace

# Takes one step, from the given one, in any workspace, records nothing, and gives the step reached.
Stepper = Callable[[Workspace, Constants, int], int]

# Cell-steps before the first look and between later ones, which keeps them under 1% of the work.
FIRST_LOOK = 4 * 10**7
BETWEEN_LOOKS = 3 * 10**8
FEWEST_STEPS_BETWEEN = 4096
MOST_CELLS_SEEN = 1024  # of one replica, at one look

FORCE_TOLERANCE = 0.01  # of a cell's speed and force together
CLOSEST = 0.4  # of the distance at which two cells touch
SETTLING = 10.0  # times 1/kappa_cell, in which the overlaps of a start go
MOST_SHORTENING = 1e5


class StepTooLongError(InputError):
    """Cells met a term of this `rate`, in units of 1/P, which the time step cannot follow."""

    def __init__(self, reason: str, rate: float) -> None:
        super().__init__(reason, "dt")
        self.rate = rate

    def check_can_shorten(self, first_dt: float) -> None:
        """Raise an `InputError` if no step that is in reach of `first_dt` would do."""
        if self.rate * first_dt > limits.COARSE_STEP * MOST_SHORTENING:
            cause = self.reason.partition(";")[0]
            raise InputError(
                f"{cause}, which needs a step over {MOST_SHORTENING:,.0f} times shorter than "
                f"{first_dt:g}; make the term softer and finite there, or give such a dt",
                "dt",
            ) from None


class Cells(NamedTuple):
    """Arrays shaped (replicas, cells). Places are x + iy."""

    places: np.ndarray
    theta: np.ndarray
    speed: np.ndarray
    strain: np.ndarray
    strained_at: np.ndarray

    @classmethod
    def of(cls, work: Workspace, size: int, cells: int) -> "Cells":
        """From the first `size` places of the workspace, in their own order."""
        arrays = (
            work.x + work.moved_x + 1j * (work.y + work.moved_y),
            work.sign * (math.pi / 2) + work.offset,
            work.speed,
            work.strain,
            work.strained_x + 1j * work.strained_y,
        )
        order = np.argsort(work.identity[:size], kind="stable")
        return cls(*(values[order].reshape(-1, cells) for values in arrays))


def next_look(step: int, cells: int) -> int:
    """The first step after `step` at which to look at that many cells. Looks start close together,
    so that most faults show at once."""
    look = max(FIRST_LOOK // cells, FEWEST_STEPS_BETWEEN)
    longest = max(BETWEEN_LOOKS // cells, 2 * FEWEST_STEPS_BETWEEN)
    while look <= step and 4 * look < longest:
        look *= 4
    return look if look > step else (step // longest + 1) * longest


def is_look_due(task: int, before: int, after: int) -> bool:
    """For a measurement's many short tasks, by their number and their cell-steps before and after
    a slice. Each looks at a phase of its own, and task 0 also whenever its work has doubled."""
    if task == 0 and after.bit_length() > before.bit_length():
        return True
    period = BETWEEN_LOOKS // 3
    phase = task * 61_803_399 % period
    return (before + phase) // period < (after + phase) // period


def _place(place: complex) -> str:
    return f"x = {place.real:.4g}, y = {place.imag:.4g}"


def check_finite(run: Run, work: Workspace, *, may_shorten: bool) -> None:
    """Raise `InputError` if the kernel gave up. It leaves the cell as it was before that step."""
    step, place = work.failure.tolist()
    if not step:
        return
    model = run.model
    x = float(work.x[place] + work.moved_x[place])
    y = float(work.y[place] + work.moved_y[place])
    theta = float(work.sign[place] * math.pi / 2 + work.offset[place])
    numbers = model.numbers_by_kind()[int(work.kind[place])]
    if may_shorten:  # a step that is too long throws cells ever further up a wall
        visited = complex(x, y), complex(work.strained_x[place], work.strained_y[place])
        _check_step(run, rates.at_places(model, numbers, np.array(visited), run.dt))
    values = numbers | {"x": x, "y": y, "theta": theta}
    own = {"potential": force_of(parse(model.potential or "0")), "torque": [model.terms.torque]}
    culprits = [
        name
        for name, parts in own.items()
        if not all(np.abs(evaluate(part, values)) * run.dt < 1e7 for part in parts)
    ]
    suspects = culprits or [name for name in model.formulas if name not in own] or model.formulas
    time = (step - 1 - run.burn_in_steps) * run.dt
    when = f"at time {time:.6g}" if time >= 0 else "in the burn-in"
    raise InputError(
        f"the run went non-finite {when}, for cell {work.identity[place] % model.cells} at "
        f"{_place(complex(x, y))}, theta = {theta:.3g}; check that the {' or '.join(suspects)} is "
        "defined there and does not drive cells away, or use a smaller dt"
    )


def check_cells(
    run: Run, work: Workspace, constants: Constants, stepper: Stepper, step: int, age: float
) -> rates.Rate:
    """Look at cells that are about to take `step`, after a time `age` since their start.

    Raises `StepTooLongError`, or another `InputError` with the cause. Otherwise it returns the
    fastest rate that they have met in a typed term.
    """
    model = run.model
    cells = Cells.of(work, constants.cells, model.cells)
    seen = np.flatnonzero(model.is_free)
    if len(seen) > MOST_CELLS_SEEN:
        every = math.ceil(len(seen) / MOST_CELLS_SEEN)
        most_strained = np.argsort(cells.strain.max(axis=0)[seen])[-MOST_CELLS_SEEN // 4 :]
        seen = np.union1d(seen[step % every :: every], seen[most_strained])
    pairs = velocity.near_pairs(model, cells.places, seen)
    fastest = _check_step(run, _rates_met(run, cells, seen, pairs))
    if model.potential or model.torque:
        places = cells.places[:, seen].ravel()
        strained_at = np.where(cells.strain > 0, cells.strained_at, cells.places)[:, seen].ravel()
        centre = np.full(places.shape, complex(*model.pattern.centre))
        term_checks.check_along(model, np.append(centre, places), np.tile(strained_at, 2))
    if age * model.kappa_cell > SETTLING:
        _check_apart(run, cells, pairs)
        if escape := velocity.escape(model, cells.places):
            raise InputError(f"{escape}; raise it, so that the edge holds them", "kappa_cell")
    _check_force(run, cells, seen, pairs, _stepped(run, work, constants, stepper, step))
    work.strain[:] = 0
    return fastest


def _rates_met(run: Run, cells: Cells, seen: np.ndarray, pairs: velocity.Pairs) -> list[rates.Rate]:
    model = run.model
    found = rates.of_pairs(model, cells.places, cells.theta, pairs) if len(pairs.one) else []
    if model.potential or model.torque:
        kinds = model.cell_kind_indices()[seen]
        for kind, numbers in enumerate(model.numbers_by_kind()):
            own = seen[kinds == kind]
            strained_at = cells.strained_at[:, own][cells.strain[:, own] > 0]
            places = np.append(cells.places[:, own], strained_at)
            found += rates.at_places(model, numbers, places, run.dt)
    return found


def _check_step(run: Run, met: list[rates.Rate]) -> rates.Rate:
    fastest = max(met, default=rates.Rate(0.0, "", 0j), key=lambda it: it.rate)
    most = limits.LONGEST_KEPT_STEP if run.auto_dt else limits.UNSTABLE_STEP
    if round(fastest.rate * run.dt, 9) > most:
        advised = limits.rounded_down(limits.COARSE_STEP / fastest.rate)
        raise StepTooLongError(
            f"is too long where the cells went, as {fastest.name} is {fastest.rate:.3g} at "
            f"{_place(fastest.place)}; use dt = {advised:g} or less, or leave the step to velalign",
            fastest.rate,
        )
    return fastest


def warn_of_coarse_step(run: Run, met: rates.Rate) -> None:
    """For a step that the user chose, unless she was warned of it before the run."""
    if run.auto_dt or round(met.rate * run.dt, 9) <= limits.COARSE_STEP:
        return
    if round(max(limits.rates(run.model).values()) * run.dt, 12) <= limits.COARSE_STEP:
        message = f"dt = {run.dt:g} is a coarse step for {met.name} where the cells went; halve it"
        warnings.warn(message, AccuracyWarning, stacklevel=1)


def _check_apart(run: Run, cells: Cells, pairs: velocity.Pairs) -> None:
    nearness = np.abs(pairs.offset) / pairs.contact
    if nearness.min(initial=1.0) < CLOSEST:
        place = cells.places.ravel()[pairs.one[nearness.argmin()]]
        raise InputError(
            f"of {run.model.kappa_cell:g} is too soft to keep the cells apart: at {_place(place)}, "
            f"two overlap by {1 - nearness.min():.0%} of their size, and can pass through each "
            "other; raise it, or give 0 for no repulsion",
            "kappa_cell",
        )


def _stepped(
    run: Run, work: Workspace, constants: Constants, stepper: Stepper, step: int
) -> np.ndarray | None:
    """Where a copy of the cells is one step later, without translational noise, or None."""
    own = {name for name, field in FIELDS.items() if field.role is not Role.PLACE}
    if not run.model.is_train:  # noise that the copy draws is drawn again, the same
        own -= {"angle_noise", "speed_noise"}
    copies = {name: copy.deepcopy(getattr(work, name)) for name in (*own, "table", "failure")}
    trial = work._replace(**copies, team=ThreadTeam.alone(constants.stride))
    if stepper(trial, constants._replace(shake_kick=0.0), step) == step or trial.failure[0]:
        return None
    return Cells.of(trial, constants.cells, run.model.cells).places


def _check_force(
    run: Run, cells: Cells, seen: np.ndarray, pairs: velocity.Pairs, stepped: np.ndarray | None
) -> None:
    """The kernel's step is the plain one, but for rounding."""
    if stepped is None:
        return
    model = run.model
    before = cells.places[:, seen]
    after = stepped[:, seen]
    force = velocity.forces(model, cells.places, pairs)[:, seen]
    propulsion = cells.speed[:, seen] * np.exp(1j * cells.theta[:, seen])
    plain = before + (propulsion + force) * run.dt
    excess = np.abs(after - plain) / run.dt
    excess -= FORCE_TOLERANCE * (max(model.top_speed, 0.1) + np.abs(force))
    excess -= 1e-15 * np.abs(before) / run.dt
    if model.width:  # a step that meets a hard wall is split there
        is_on_wall = np.abs(after.real) >= (1 - ON_WALL) * model.width / 2
        excess[is_on_wall & (np.abs(plain.real) >= np.abs(after.real))] = 0
    # Where a force jumps, as at the end of its reach, rounding decides which side a cell is on.
    random = np.random.default_rng(0)
    rounding = 1e-6 * (model.cutoff + np.minimum(np.abs(cells.places), 1e3) + run.dt)
    for _ in range(24):
        if not (excess > 0).any():
            return
        nudged = cells.places + rounding * np.exp(2j * np.pi * random.random(rounding.shape))
        other = velocity.forces(model, nudged, velocity.near_pairs(model, nudged, seen))[:, seen]
        excess[2 * np.abs(other - force) > excess] = 0
    if (excess > 0).any():
        worst = np.unravel_index(np.nanargmax(excess), excess.shape)
        error = abs(after[worst] - plain[worst]) / run.dt
        raise InputError(
            f"the simulated force at {_place(before[worst])} is off by {error:.3g} from that of "
            f"the formulas, which is {abs(force[worst]):.3g}; try precision float64, or write the "
            "terms without huge parts that cancel"
        )
