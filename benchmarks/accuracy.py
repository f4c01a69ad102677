"""Whether the intervals of `velalign measure` hold the truth: the tables of docs/measure.md.

`python -m benchmarks.accuracy [coverage | bias | plain]...` takes about ten minutes.
"""

import math
import sys
import warnings

import numpy as np

from velalign import AccuracyWarning, Model, Run, measure, predict, simulate, turnaround
from velalign.base.estimate import Estimate

SEEDS, LOOSE = 200, 0.1
COVERED = (
    Model(tau=0.05, kappa=1000),
    Model(tau=0.1, width=4e-4),
    Model(tau=0.03, kappa=10),
    Model(tau=1, kappa=100),
)
TIGHT = (
    (Model(tau=2, kappa=10), 0.001),
    (Model(tau=0.3, kappa=30, law="cross"), 0.002),
    (Model(tau=0.3, kappa=1000), 0.004),
    (Model(tau=0.3, width=0.1), 0.003),
    (Model(tau=0.1, kappa=100, law="sine"), 0.005),
    (Model(tau=0.1, kappa=1000), 0.008),
)
# Each with a step, and a cutoff late enough for the speed's own memory to have faded.
WITHOUT_THEORY = (
    (Model(tau=0.1, kappa=30, law="cross", speed_spread=0.5, speed_time=0.3), 2e-3, 4.0),
    (Model(tau=0.1, kappa=30, speed_spread=1, speed_time=0.05), 2e-3, 4.0),
    (Model(tau=0.1, width=0.1, law="sine", speed_spread=0.6), 2e-3, 8.0),
)
PLAIN_TIME = 2e7


def _name(model: Model) -> str:
    plain = vars(Model(tau=model.tau)) | {"tau": None, "kappa": None}
    return ", ".join(f"{key} {value}" for key, value in vars(model).items() if value != plain[key])


def _theory(model: Model) -> float:
    return predict(model.tau, kappa=model.kappa, width=model.width, law=model.law).tail_time


def heading(*columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def row(*cells: str) -> None:
    """Add a row to it."""
    print(f"| {' | '.join(cells)} |", flush=True)


def coverage() -> None:
    """How many intervals hold the theory, where the steps are longest."""
    heading("Point", "Theory", "Held", "Held without the bound", "Mean deviation", "Bound")
    for model in COVERED:
        found = [measure(model, error=LOOSE, seed=seed) for seed in range(1, SEEDS + 1)]
        theory, bound = _theory(model), found[0].step_bias
        deviation = np.log([one.turnaround_time / theory for one in found])
        reach = np.log([one.ci_high / one.turnaround_time for one in found])
        held = (f"{np.mean(abs(deviation) <= limit):.1%}" for limit in (reach, reach - bound))
        mean = f"{deviation.mean():+.2%} ± {deviation.std(ddof=1) / math.sqrt(SEEDS):.2%}"
        row(_name(model), f"{theory:.4g}", *held, mean, f"{bound:.2%}")


def bias() -> None:
    """Single tight runs, which would show a bias."""
    heading("Point", "Theory", "Deviation", "Half-width")
    for model, error in TIGHT:
        found, theory = measure(model, error=error), _theory(model)
        reach = found.ci_high / found.turnaround_time - 1
        deviation = found.turnaround_time / theory - 1
        row(_name(model), f"{theory:.5g}", f"{deviation:+.2%}", f"{reach:.2%}")


def plain() -> None:
    """The ensemble against plain runs, where there is no theory."""
    heading("Point", "Δt", "`measure`", "Plain simulation")
    for model, dt, cutoff in WITHOUT_THEORY:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # both have the step's bias
            run = Run(model=model, time=PLAIN_TIME, dt=dt, sample_interval=1e3)
            both = measure(model, error=0.005, dt=dt), turnaround(simulate(run), cutoff=cutoff)
        texts = (str(Estimate.from_fields(vars(one), "fixed_step_time")) for one in both)
        row(_name(model), f"{dt:g}", *texts)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, bias, plain)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
