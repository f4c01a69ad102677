"""Strong confinement with any law and any torque of θ, so that the two wells may differ.

The polarity obeys dθ/dt = A(θ) + noise of diffusion coefficient D, and the cell moves along the
channel at sin θ. With U = -∫A/D, all results are nested integrals of exp(±U). The wells of
`strong.py` are the case in which they mirror each other.
"""

import math
from collections.abc import Callable

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Model
from velalign.model.formula import evaluate, names_in
from velalign.theory.laws import Array
from velalign.theory.well import Panels

HIGHEST_RISE = 600.0  # of U; exp(710) overflows float64
FEWEST_PANELS = 64  # in a quarter turn, which also resolves a kink in a formula
# Those that the paper's theory takes, and those without effect while the rest are at their
# defaults. Any other setting, and so any new one, has no theory until it is given one.
PAPERS_SETTINGS = {
    *("tau", "kappa", "width", "law"),
    *("speed_time", "radius", "kappa_cell", "length", "density", "parameters"),
    *("attraction", "attraction_reach", "pair_force", "pair_torque", "reach"),
}


def angular_drift(model: Model, theta: Array, *, confined: bool = True) -> Array:
    """A(θ) for a cell that can move only along the channel, or else for a free one."""
    cross = np.cos(theta) * np.sin(theta)
    dot = np.sin(theta) ** 2
    if not confined:
        cross = 0 * theta
        dot = 1 + 0 * theta
    wrapped = (theta + math.pi) % math.tau - math.pi
    state = {"cross": cross, "dot": dot, "theta": wrapped, "x": 0.0, "y": 0.0}
    values = model.numbers() | state
    terms = model.terms
    return evaluate(terms.law, values) / model.tau + evaluate(terms.torque, values) + 0 * theta


def check_solvable(model: Model) -> None:
    """Refuse a model in which more than θ decides how θ turns."""
    others = model.changed_settings().keys() - PAPERS_SETTINGS - {"torque", "angular_noise"}
    unsolved = {name: f"this {name.replace('_', ' ')}" for name in sorted(others)}
    if names_in(model.terms.torque) & {"x", "y"}:
        unsolved["torque"] = "a torque that depends on x or y"
    if not model.angular_noise:
        unsolved["angular_noise"] = "a cell without angular noise"
    for option, what in unsolved.items():
        reason = "it solves one cell in an open channel, whose turning depends on θ alone"
        raise InputError(f"there is no theory for {what}: {reason}; simulate it", option)


class TiltedWells:
    """Exact results for a `model` under strong confinement, or with `confined=False` in none.

    A `heading` is +1 for the well about θ = π/2, where the cell moves to +y, and -1 for the other.
    """

    def __init__(self, model: Model, *, confined: bool = True) -> None:
        check_solvable(model)
        self._noise = model.angular_noise
        self._slope: Callable[[Array], Array] = lambda theta: (
            -angular_drift(model, theta, confined=confined) / self._noise
        )
        coarse = Panels(-math.pi, math.tau, 4 * FEWEST_PANELS)
        slopes = self._slope(coarse.nodes)
        if not np.isfinite(slopes).all():
            where = coarse.nodes[~np.isfinite(slopes)][0]
            raise InputError(f"the law or the torque is not finite at theta = {where:.3g}; mend it")
        if not np.ptp(coarse.running_integral(slopes)) <= HIGHEST_RISE:
            reason = "with this law and torque, times are too long for floating point"
            raise InputError(f"{reason}; raise it, or weaken the torque", "tau")
        self._per_quarter = FEWEST_PANELS + min(int(np.abs(slopes).max()), 4000)

    def _landscape(self, start: float, quarters: int) -> tuple[Panels, Array]:
        """exp(U) from `start` on, scaled to lie about 1."""
        panels = Panels(start, quarters * math.pi / 2, quarters * self._per_quarter)
        height = panels.running_integral(self._slope(panels.nodes))
        return panels, np.exp(height - (height.max() + height.min()) / 2)

    def _escape(self, heading: int) -> tuple[Panels, Array, Array, Array]:
        """A well's weight exp(-U), and its resistance ∫exp(U) to either barrier, over their sum."""
        panels, rise = self._landscape(0.0 if heading > 0 else -math.pi, quarters=2)
        whole = panels.integral(rise)
        below = panels.running_integral(rise)
        above = panels.remaining_integral(rise)
        return panels, whole / rise / self._noise, below / whole, above / whole

    def mfpt(self, heading: int) -> float:
        """The mean first-passage time from along the channel to θ = 0 or π."""
        panels, weight, below, above = self._escape(heading)
        is_first_half = np.arange(len(weight))[:, None] < len(weight) // 2
        rise = self._noise**-1 / weight
        at_middle = panels.integral(rise * is_first_half), panels.integral(rise * ~is_first_half)
        green = np.where(is_first_half, below * at_middle[1], above * at_middle[0])
        return panels.integral(green * weight)

    def tail_time(self, heading: int) -> float:
        """1/λ of the well, by inverse iteration with its Green's function."""
        panels, weight, below, above = self._escape(heading)
        mode = np.ones_like(weight)
        time = 0.0
        for _ in range(2000):
            source = weight * mode
            image = above * panels.running_integral(below * source)
            image += below * panels.remaining_integral(above * source)
            share = source / source.max()
            previous = time
            time = panels.integral(share * image) / panels.integral(share * mode)
            mode = image / image.max()
            if math.isclose(time, previous, rel_tol=1e-12):
                break
        return time

    def _stationary(self) -> tuple[Panels, Array, Array, float]:
        """exp(U) and p(θ) from -π to π, and exp(U(π) - U(-π))."""
        panels, rise = self._landscape(-math.pi, quarters=4)
        tilt = math.exp(panels.integral(self._slope(panels.nodes)))
        # ∫exp(U) over the next whole turn, which carries the current that a net torque drives.
        ahead = panels.remaining_integral(rise) / max(tilt, 1.0)
        ahead += panels.running_integral(rise) * min(tilt, 1.0)
        density = ahead / rise
        return panels, rise, density / panels.integral(density), tilt

    def drift(self) -> float:
        """⟨v_y⟩ = ⟨sin θ⟩."""
        panels, _, density, _ = self._stationary()
        return round(panels.integral(density * np.sin(panels.nodes)), 14) + 0.0

    def angle_density(self, edges: Array) -> Array:
        """p(θ), averaged over the bins between `edges`, which lie from -π to π."""
        panels, _, density, _ = self._stationary()
        below = np.interp(edges, panels.nodes.ravel(), panels.running_integral(density).ravel())
        return np.diff(below) / np.diff(edges)

    def diffusivity(self) -> float:
        """Along the channel and about the drift, or NaN where rounding would swamp it.

        It is D⟨f'²⟩, for the periodic f with D f'' + A f' = ⟨sin θ⟩ - sin θ.
        """
        panels, rise, density, tilt = self._stationary()
        excess = np.sin(panels.nodes) - panels.integral(density * np.sin(panels.nodes))
        source = excess / rise / self._noise
        so_far = panels.running_integral(source)
        if abs(math.log(tilt)) > 1:  # f' must repeat after a turn
            scale = max(tilt, 1.0)
            parts = so_far / scale, panels.remaining_integral(source) * (tilt / scale)
            slope = rise * (parts[0] + parts[1]) * (scale / (tilt - 1))
            size = np.abs(source)
            doubt = panels.running_integral(size) / scale
            doubt += panels.remaining_integral(size) * (tilt / scale)
        else:  # that holds by itself without a net torque, and f must repeat too
            slope = rise * (panels.integral(rise / panels.integral(rise) * so_far) - so_far)
            doubt = np.abs(source).max() + 0 * rise
        with np.errstate(over="ignore"):
            value = panels.integral(density * slope * slope)
            rounding = panels.integral(density * rise * doubt * 1e-15 * rise * doubt * 1e-15)
        return self._noise * value if rounding < 1e-10 * value else math.nan
