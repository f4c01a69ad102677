"""Whether typed terms make sense along straight paths, such as those between a run's cells.

Places are complex numbers, x + iy.
"""

import numpy as np

from velalign.base.errors import InputError
from velalign.model.formula import Expression, evaluate, names_in, parse, switches
from velalign.model.network import nearest_image
from velalign.model.system import System
from velalign.model.terms import force_of, values_at

POINTS_ON_A_PATH = 32
MOST_CROSSINGS = 256
BISECTIONS = 40
FIRST_REACH = 20.0  # how far from the centre to look before a run, where the pattern has no bound


def check_before_running(model: System) -> None:
    """Refuse at once what is wrong near the start. The run itself checks where the cells go."""
    pattern = model.pattern
    half_x, half_y = (half or FIRST_REACH for half in pattern.extent)
    angles = np.linspace(0.1, 0.1 + 2 * np.pi, 24, endpoint=False)
    centre = complex(*pattern.centre)
    ends = centre + half_x * np.cos(angles) + 1j * half_y * np.sin(angles)
    check_along(model, centre + 0.01 * (ends - centre), ends)


def check_along(model: System, starts: np.ndarray, ends: np.ndarray) -> None:
    """Refuse a term that does not repeat with the pattern, or that jumps, on any of these paths."""
    # Irrational, so that no point lies exactly on a switch at a round number.
    along = np.linspace(0, 1, POINTS_ON_A_PATH)[:, None]
    paths = starts + along * (ends - starts) + 1e-9 * (np.pi + 1j * np.e)
    for numbers in model.numbers_by_kind():
        if model.potential:
            potential = parse(model.potential)
            _check_periodic(model, "potential", force_of(potential), numbers, paths)
            _check_continuous(potential, numbers, paths)
        if model.torque:
            theta = np.arange(paths.size).reshape(paths.shape) % (2 * np.pi) - np.pi
            _check_periodic(
                model, "torque", (model.terms.torque,), numbers | {"theta": theta}, paths
            )


def _check_periodic(
    model: System, name: str, terms: tuple[Expression, ...], numbers: dict, places: np.ndarray
) -> None:
    """Positions are never wrapped, so a term must itself repeat where the pattern does."""
    for axis, unit, period in zip("xy", (1, 1j), model.pattern.periods, strict=True):
        if not period or axis not in names_in(*terms):
            continue
        central = nearest_image(places, (period, 0.0) if axis == "x" else (0.0, period))
        images = np.array([central, places, central + period * unit, central - 3 * period * unit])
        for term in terms:
            values = values_at(term, numbers, images)
            agree = np.isclose(values[1:], values[0], rtol=1e-5, atol=1e-6, equal_nan=True)
            if not agree.all():
                place = central[~agree.all(axis=0)][0]
                raise InputError(
                    f"is not periodic in {axis}, as at x = {place.real:.3g}, y = {place.imag:.3g}, "
                    f"while the {model.geometry} repeats every {period:g}; write it with terms "
                    f"such as cos(2*pi*{axis}/length) or mod({axis}, length)",
                    name,
                )


def _check_continuous(potential: Expression, numbers: dict, paths: np.ndarray) -> None:
    """A jump has no derivative, so cells would walk through it unhindered."""
    for switch in switches(potential):
        sides = values_at(switch, numbers, paths)
        crosses = np.abs(np.diff(sides, axis=0)) > 0
        if not crosses.any():
            continue
        some = slice(None, None, 1 + crosses.sum() // MOST_CROSSINGS)
        before = paths[:-1][crosses][some]
        after = paths[1:][crosses][some]
        side_before = sides[:-1][crosses][some]
        for _ in range(BISECTIONS):
            middle = (before + after) / 2
            is_before = (
                evaluate(switch, numbers | {"x": middle.real, "y": middle.imag}) == side_before
            )
            before = np.where(is_before, middle, before)
            after = np.where(is_before, after, middle)
        low, high = values_at(potential, numbers, np.array([before, after]))
        if (jumps := np.abs(high - low) > 1e-4 + 1e-7 * np.abs(low)).any():
            place = before[jumps][0]
            raise InputError(
                f"jumps near x = {place.real:.3g}, y = {place.imag:.3g}, and a jump exerts no "
                "force; smooth it, as tanh(x/0.1) smooths sign(x)",
                "potential",
            )
