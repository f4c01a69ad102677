"""How stiff typed terms are, from the rates that a short pilot meets.

Nothing bounds a formula's slope in advance, and its steepest parts may lie where no cell can go.
So lone cells are walked over the pattern, and two are pushed against each other. The pilot is
plain NumPy with a fixed seed, so that it needs no kernel and every machine chooses the same step.
"""

import math
from functools import lru_cache

import numpy as np

from velalign.model.formula import Expression, derivative, evaluate, names_in, parse
from velalign.model.system import System
from velalign.model.terms import force_of

WALKERS, STEPS, STEPS_IN_A_RUN = 128, 120, 30
LONGEST_STRIDE = 0.25  # in time
CROWD = 6.0  # the push on a cell in a crowd, in units of its own
ANGLES = np.linspace(-math.pi, math.pi, 72, endpoint=False) + 0.01
NUDGE = 1e-7  # of a position, for the force's slope

Numbers = dict[str, float]


def _largest(values: np.ndarray) -> float:
    """What is undefined is left to the run, which stops and says where."""
    sizes = np.abs(np.atleast_1d(values))
    return float(sizes.max(initial=0.0, where=np.isfinite(sizes)))


def _force(force: tuple[Expression, ...], numbers: Numbers, places: np.ndarray) -> np.ndarray:
    values = numbers | {"x": places.real, "y": places.imag}
    along_x, along_y = (evaluate(part, values) for part in force)
    return along_x + 1j * along_y + 0 * places


def _walk(model: System, numbers: Numbers, speed: float) -> np.ndarray:
    """Places, as x + iy, that lone cells reach when they run straight and then turn at random.

    Each takes the longest stride over which the force changes little. So it crosses open ground
    quickly, and does not leap up a wall.
    """
    random, pattern, force = np.random.default_rng(0), model.pattern, model.terms.force
    sites = pattern.sites()
    start = np.array(sites.points)[random.integers(len(sites.points), size=WALKERS)]
    start = start + random.uniform(-0.5, 0.5, (WALKERS, 2)) * sites.play
    places = start[:, 0] + 1j * start[:, 1]
    pushes, strides, visited = _force(force, numbers, places), np.full(WALKERS, 1e-3), [places]
    wall = (model.width or math.inf) / 2
    for step in range(STEPS):
        if step % STEPS_IN_A_RUN == 0:
            heading = speed * np.exp(2j * math.pi * random.random(WALKERS))
        tried = places + (heading + pushes) * strides
        tried = tried.real.clip(-wall, wall) + 1j * tried.imag
        met = _force(force, numbers, tried)
        is_gentle = np.abs(met - pushes) < 0.5 * np.maximum(speed, np.abs(pushes))
        is_taken = is_gentle & pattern.holds(tried.real, tried.imag)
        places, pushes = np.where(is_taken, tried, places), np.where(is_taken, met, pushes)
        strides = np.minimum(np.where(is_taken, 2 * strides, strides / 4), LONGEST_STRIDE)
        visited.append(places)
    return np.concatenate(visited)


def _stiffness(potential: Expression, numbers: Numbers, places: np.ndarray) -> float:
    """The largest eigenvalue of the potential's second derivatives."""
    force = force_of(potential)
    here = _force(force, numbers, places)
    slopes = []
    for direction in (1, 1j):
        # The gentler side counts, so that a kink, where the force jumps, does not.
        ahead, behind = (
            sign * (_force(force, numbers, places + sign * NUDGE * direction) - here) / NUDGE
            for sign in (1, -1)
        )
        slopes.append(np.where(np.abs(ahead) < np.abs(behind), ahead, behind))
    xx, xy, yy = slopes[0].real, slopes[0].imag, slopes[1].imag
    return _largest(np.abs(xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))


def _turning(torque: Expression, values: dict, *angles: str) -> float:
    """The size of a torque, or its slope in an angle if that is more."""
    expressions = [torque, *(derivative(torque, angle) for angle in angles)]
    return max(_largest(evaluate(expression, values)) for expression in expressions)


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
    is_stopped &= r < model.pattern.sites().spacing
    return r[: is_stopped.argmax() + 1] if is_stopped.any() else r


def _pair_rates(model: System, numbers: Numbers, speed: float) -> dict[str, float]:
    numbers = numbers | {"contact": 2 * model.sizes.smallest}
    r, rates = _distances(model, numbers, speed), {}
    # Each shell of neighbours adds its own slope. The innermost has six.
    in_shells = np.minimum(np.pi * (r / r[-1]) ** 2 / 0.87, model.cells - 1)
    neighbours = np.maximum(in_shells, min(6, model.cells - 1))
    if model.pair_force:
        slope = evaluate(derivative(model.terms.pair_forces[-1], "r"), numbers | {"r": r})
        # As for contacts: a quarter of the eigenvalue, which is twice the slope for a lone pair.
        rates["the pair force's stiffness*dt"] = _largest(slope * np.maximum(neighbours, 2) / 4)
    if model.pair_torque:
        some = slice(None, None, max(1, len(r) // 24))
        bearing, turn = (angles[..., None] for angles in np.meshgrid(ANGLES[::3], ANGLES[::3]))
        values = numbers | {"r": r[some], "bearing": bearing, "turn": turn}
        each = _turning(model.terms.pair_torque, values, "bearing", "turn")
        rates["the pair torque*dt"] = each * float(neighbours.max())
    return rates


def _rates_of_kind(model: System, numbers: Numbers) -> dict[str, float]:
    # Translational noise also takes a cell up a wall, and a fluctuating speed takes it further.
    speed = max(numbers["speed"], 1.0) * (1 + 2 * model.speed_spread)
    speed += 6 * math.sqrt(model.translational_noise)
    rates, torque = {}, model.terms.torque
    places = np.zeros(1, complex)
    if model.potential or names_in(torque) & {"x", "y"}:
        places = _walk(model, numbers, speed * (CROWD if model.cells > 1 else 1))
    if "law" in model.formulas:
        rates["the law's rate*dt"] = _law_rate(model, numbers, speed)
    if model.potential:
        stiffness = _stiffness(parse(model.potential), numbers, places)
        rates["the potential's stiffness*dt"] = stiffness + (model.kappa or 0.0)
    if model.torque:
        some = places[:: max(1, len(places) // 500), None]
        values = numbers | {"x": some.real, "y": some.imag, "theta": ANGLES}
        rates["the torque*dt"] = _turning(torque, values, "theta")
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
