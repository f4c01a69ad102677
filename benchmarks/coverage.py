"""How often a plain run's 95% intervals hold the exact value: python -m benchmarks.coverage

It takes about twenty minutes of CPU time. `python -m benchmarks.coverage drift` does one number.
"""

import sys
import warnings
from itertools import product
from typing import Any

from velalign import AccuracyWarning, Model, Run, observe, simulate
from velalign.observables import theory

TAUS = {"arcsin": (0.12, 0.2, 0.3, 0.5, 1, 2), "sine": (0.15, 0.3, 1), "cross": (0.08, 0.2, 1)}
ACROSS: list[dict[str, Any]] = [{"kappa": kappa} for kappa in (1, 3, 10, 30, 100, 1000)]
ACROSS += [{"width": width} for width in (4e-4, 0.01, 0.1, 1)]
TORQUES = (0.05, 0.1, 0.2, 0.4, 0.7, 1)
# The theory that each number is held to.
EXACT = {"fixed_step_time": "turnaround_time"}


def unbiased_cells() -> list[Model]:
    """From weak confinement to strong, under each law."""
    return [
        Model(tau=tau, law=law, **across)
        for law, taus in TAUS.items()
        for tau, across in product(taus, ACROSS)
    ]


def biased_cells() -> list[Model]:
    """A drift is known exactly for a free cell, and in strong confinement."""
    settings: list[dict[str, Any]] = [{"tau": tau, "kappa": 0} for tau in (0.3, 1)]
    settings += [
        {"tau": tau, "law": law, "width": 1e-4}
        for law, tau in product(TAUS, (0.25, 0.3, 0.5, 1, 2))
    ]
    return [
        Model(**own, torque="b * cos(theta)", parameters={"b": b})
        for own, b in product(settings, TORQUES)
    ]


def count(models: list[Model], names: list[str], dt: Any) -> None:
    """Print how many of the intervals hold the truth. One that is withheld is a miss."""
    held = dict.fromkeys(names, 0)
    for model in models:
        run = simulate(Run(model=model, dt=dt, time=1e5, replicas=256))
        for name in names:
            exact = theory(EXACT.get(name, name), model)
            assert exact is not None
            held[name] += observe(run, name).estimate.covers(exact)
    for name, hits in held.items():
        print(f"dt {dt}, {name}: {hits} of {len(models)}", flush=True)


def main(asked: list[str]) -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    for models, names in (
        (unbiased_cells(), ["turnaround_time", "fixed_step_time", "diffusivity"]),
        (biased_cells(), ["drift"]),
    ):
        if names := [name for name in names if not asked or name in asked]:
            for dt in ("auto", 1e-4):
                count(models, names, dt)


if __name__ == "__main__":
    main(sys.argv[1:])
