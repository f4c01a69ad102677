"""How stiff typed terms are: at the places that cells reach, and before a run from a short pilot.

Nothing bounds a formula's slope in advance, and its steepest parts may lie where no cell can go.
So the pilot walks lone cells over the pattern, and pushes two against each other. It only proposes
a step, which the run then checks. It is plain NumPy with a fixed seed, so that it needs no kernel
and every machine proposes the same.

Places are complex numbers, x + iy, and rates are in units of 1/P.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from velalign.model.formula import Expression, derivative, evaluate, names_in, parse, total
from velalign.model.system import System
from velalign.model.terms import force_at
from velalign.model.velocity import Pairs

WALKERS = 128
STEPS = 120
STEPS_IN_A_RUN = 30
LONGEST_STRIDE = 0.25  # in time
CROWD = 6.0  # the push on a cell in a crowd, in units of its own
ANGLES = np.linspace(-math.pi, math.pi, 72, endpoint=False) + 0.01
NUDGE = 1e-7  # of a position, for the force's slope
STEPS_UPHILL = 30

Numbers = dict[str, float]


class Rate(NamedTuple):
    """How fast the term called `name` acts, at the place where it is fastest."""

    rate: float
    name: str
    place: complex


def _sizes(values: np.ndarray) -> np.ndarray:
    """What is undefined is left to the kernel, which stops and says where."""
    return np.nan_to_num(np.abs(values), posinf=0.0)


def _largest(values: np.ndarray) -> float:
    return float(np.max(_sizes(values), initial=0.0))


def _fastest(name: str, rates: np.ndarray, places: np.ndarray) -> list[Rate]:
    if not places.size:
        return []
    index = _sizes(rates).argmax()
    return [Rate(float(f"{_sizes(rates)[index]:.3g}"), name, places[index])]


def _slope(
    potential: Expression, numbers: Numbers, places: np.ndarray, direction: complex | np.ndarray
) -> np.ndarray:
    """Of the force, just to one side. The gentler counts, so that a kink does not."""
    nudges = NUDGE * np.array([[-2], [-1], [1], [2]]) * direction
    behind, _, ahead = np.diff(force_at(potential, numbers, places + nudges), axis=0) / NUDGE
    return np.where(np.abs(ahead) < np.abs(behind), ahead, behind)


def _stiffness(potential: Expression, numbers: Numbers, places: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of the potential's second derivatives."""
    along_x, along_y = (_slope(potential, numbers, places, direction) for direction in (1, 1j))
    xx = along_x.real
    xy = along_x.imag
    yy = along_y.imag
    return np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)


def _turning(torque: Expression, values: dict, *angles: str) -> np.ndarray:
    """The size of a torque, or its slope in an angle if that is more."""
    sizes = _sizes(evaluate(torque, values))
    for angle in angles:
        sizes = np.maximum(sizes, _sizes(evaluate(derivative(torque, angle), values)))
    return sizes


def at_places(model: System, numbers: Numbers, places: np.ndarray, dt: float) -> list[Rate]:
    """The rates of the typed potential and torque, for cells of one kind that step by `dt`."""
    found = []
    with np.errstate(all="ignore"):
        if model.potential:
            potential = parse(model.potential)
            force = force_at(potential, numbers, places)
            # The tip of a cone is stiff at any step, and harmless. A wall stays stiff further up.
            uphill = places - STEPS_UPHILL * dt * force
            stiffness = np.minimum(*(_stiffness(potential, numbers, it) for it in (places, uphill)))
            downhill = _slope(potential, numbers, places, np.exp(1j * np.angle(force)))
            stiffness = np.fmax(stiffness, np.abs(downhill))
            found += _fastest("the potential's stiffness", stiffness, places)
        if model.torque:
            state = {"x": places.real, "y": places.imag, "theta": ANGLES[::6, None]}
            turning = _turning(model.terms.torque, numbers | state, "theta")
            turning = turning + np.zeros((len(state["theta"]), len(places)))
            found += _fastest("the torque", turning.max(axis=0), places)
    return found


def of_pairs(model: System, places: np.ndarray, theta: np.ndarray, pairs: Pairs) -> list[Rate]:
    """The rates of the typed pair terms, among cells with these places and polarities."""
    found = []
    values = pairs.numbers(model)
    for_each_pair = np.zeros(len(pairs.one))
    if model.pair_force:
        slopes = _sizes(evaluate(derivative(model.terms.pair_forces[-1], "r"), values))
        isotropic = np.bincount(pairs.one, slopes + for_each_pair, places.size)
        directed = pairs.sum_at_cells(slopes * np.sign(pairs.offset) ** 2, places.size)
        # As for contacts: a quarter of the largest eigenvalue, in a sheet of such cells.
        rates = (isotropic + np.abs(directed)) / 4
        found += _fastest("the pair force's stiffness", rates, places.ravel())
    if model.pair_torque:
        polarity = np.exp(1j * theta.ravel())
        values["bearing"] = np.angle(pairs.offset / polarity[pairs.one])
        values["turn"] = np.angle(polarity[pairs.other] / polarity[pairs.one])
        turning = _turning(model.terms.pair_torque, values, "bearing", "turn") + for_each_pair
        rates = np.bincount(pairs.one, turning, places.size)
        found += _fastest("the pair torque", rates, places.ravel())
    return found


def _walk(model: System, numbers: Numbers, speed: float) -> np.ndarray:
    """Places, as x + iy, that lone cells reach when they run straight and then turn at random.

    Each takes the longest stride over which the force changes little. So it crosses open ground
    quickly, and does not leap up a wall.
    """
    random = np.random.default_rng(0)
    pattern = model.pattern
    potential = total(model.terms.potentials)
    sites = model.sites()
    start = np.array(sites.points)[random.integers(len(sites.points), size=WALKERS)]
    start = start + random.uniform(-0.5, 0.5, (WALKERS, 2)) * sites.play
    places = start[:, 0] + 1j * start[:, 1]
    pushes = force_at(potential, numbers, places)
    strides = np.full(WALKERS, 1e-3)
    visited = [places]
    wall = (model.width or math.inf) / 2
    for step in range(STEPS):
        if step % STEPS_IN_A_RUN == 0:
            heading = speed * np.exp(2j * math.pi * random.random(WALKERS))
        tried = places + (heading + pushes) * strides
        tried = tried.real.clip(-wall, wall) + 1j * tried.imag
        met = force_at(potential, numbers, tried)
        is_gentle = np.abs(met - pushes) < 0.5 * np.maximum(speed, np.abs(pushes))
        is_taken = is_gentle & pattern.holds(tried.real, tried.imag)
        places = np.where(is_taken, tried, places)
        pushes = np.where(is_taken, met, pushes)
        strides = np.minimum(np.where(is_taken, 2 * strides, strides / 4), LONGEST_STRIDE)
        visited.append(places)
    return np.concatenate(visited)


def _law_rate(model: System, numbers: Numbers, speed: float) -> float:
    """The law's size and slope, as the angle from the polarity to the velocity varies."""
    turns = evaluate(
        model.terms.law, numbers | {"cross": speed * np.sin(ANGLES), "dot": speed * np.cos(ANGLES)}
    )
    slopes = np.abs(np.diff(turns + 0 * ANGLES)) / (ANGLES[1] - ANGLES[0])
    # A law may jump at a few angles, as atan2 does.
    return max(_largest(turns) / math.pi, _largest(np.sort(slopes)[:-4])) / numbers["tau"]


def _distances(model: System, numbers: Numbers, speed: float) -> np.ndarray:
    """Those from the cutoff in to where the repulsion of two cells stops a crowd."""
    r = model.cutoff * np.geomspace(1 - 1e-9, 1e-3, 1500)
    push = evaluate(model.terms.pair_force, numbers | {"r": r}) + 0 * r
    pulled = np.maximum.accumulate(np.maximum(-push, 0))
    is_stopped = push > CROWD * speed + CROWD / 2 * pulled
    # A dense start can put cells closer than they would come by themselves.
    is_stopped &= r < model.sites().spacing
    return r[: is_stopped.argmax() + 1] if is_stopped.any() else r


def _pair_rates(model: System, numbers: Numbers, speed: float) -> dict[str, float]:
    numbers = numbers | {"contact": 2 * model.sizes.smallest}
    r = _distances(model, numbers, speed)
    rates = {}
    # Each shell of neighbours adds its own slope. The innermost has six.
    closest = r[-1]
    if not model.kappa_cell:  # nothing says how dense the cells get, so take twice their start's
        closest = max(closest, model.sites().spacing / math.sqrt(2))
    in_shells = np.minimum(np.pi * (r / closest) ** 2 / 0.87, model.cells - 1)
    neighbours = np.maximum(in_shells, min(6, model.cells - 1))
    if model.pair_force:
        slope = evaluate(derivative(model.terms.pair_forces[-1], "r"), numbers | {"r": r})
        # As for contacts: a quarter of the eigenvalue, which is twice the slope for a lone pair.
        rates["the pair force's stiffness*dt"] = _largest(slope * np.maximum(neighbours, 2) / 4)
    if model.pair_torque:
        some = slice(None, None, max(1, len(r) // 24))
        bearing, turn = (angles[..., None] for angles in np.meshgrid(ANGLES[::3], ANGLES[::3]))
        values = numbers | {"r": r[some], "bearing": bearing, "turn": turn}
        each = _largest(_turning(model.terms.pair_torque, values, "bearing", "turn"))
        rates["the pair torque*dt"] = each * float(neighbours.max())
    return rates


def _rates_of_kind(model: System, numbers: Numbers) -> dict[str, float]:
    # Translational noise also takes a cell up a wall, and a fluctuating speed takes it further.
    speed = max(numbers["speed"], 1.0) * (1 + 2 * model.speed_spread)
    speed += 6 * math.sqrt(model.translational_noise)
    rates = {}
    torque = model.terms.torque
    places = np.zeros(1, complex)
    if model.potential or names_in(torque) & {"x", "y"}:
        places = _walk(model, numbers, speed * (CROWD if model.cells > 1 else 1))
    if "law" in model.formulas:
        rates["the law's rate*dt"] = _law_rate(model, numbers, speed)
    if model.potential:
        stiffness = _largest(_stiffness(parse(model.potential), numbers, places))
        rates["the potential's stiffness*dt"] = stiffness + (model.kappa or 0.0)
    if model.torque:
        some = places[:: max(1, len(places) // 500), None]
        values = numbers | {"x": some.real, "y": some.imag, "theta": ANGLES}
        rates["the torque*dt"] = _largest(_turning(torque, values, "theta"))
    if model.cells > 1 and model.has_pair_terms:
        rates |= _pair_rates(model, numbers, speed)
    return rates


@lru_cache(maxsize=1024)
def typed_rates(model: System) -> dict[str, float]:
    """The fastest rate met in each typed term, by the name of its product with Δt."""
    with np.errstate(all="ignore"):
        by_kind = [_rates_of_kind(model, numbers) for numbers in model.numbers_by_kind()]
    # Rounded, since machines differ in the last digits.
    return {name: float(f"{max(it[name] for it in by_kind):.3g}") for name in by_kind[0]}
