"""Whether `velalign measure` holds the truth for groups: the tables of docs/measure.md.

`python -m benchmarks.group_accuracy [coverage | ensemble | steps | train]... [SEEDS]` takes about
half an hour of CPU time. SEEDS replaces the number of seeds of each system in `coverage`.
"""

import math
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy import heading, row
from velalign import Model, Run, measure, order, simulate
from velalign.analysis.uncertainty import mean_and_error
from velalign.measurement.groups import pilots, tallies
from velalign.measurement.groups.plan import plan_group
from velalign.measurement.groups.samplers import Binning, Populations, Sampler, Starts
from velalign.measurement.task_runner import TaskRunner


def disc(tau: float, cells: int = 5) -> Model:
    """Small cells at a density of 0.75."""
    return Model(tau=tau, geometry="disc", cells=cells, radius=0.3, density=0.75)


class Case(NamedTuple):
    """A `truth` is from a plain float64 integrator, a long "plain run", or the "other seeds"."""

    model: Model
    of: str
    error: float
    seeds: int
    truth: float | str


RING = Model(tau=0.15, geometry="ring", cells=5, pattern_radius=2.5, kappa=100)
TRAIN = Model(tau=0.3, kappa=100, cells=8, density=0.5)
STICKY = Model(tau=0.3, geometry="disc", cells=19, density=0.5, attraction=2)
FREEZING = Model(tau=0.2, geometry="box", cells=144, length=23)
COVERED = {
    "ring with slow gaps": Case(RING, "reversal_time", 0.25, 24, 373),
    "train": Case(TRAIN, "reversal_time", 0.2, 24, "plain run"),
    "box that freezes": Case(FREEZING, "polar_order", 0.02, 9, "other seeds"),
    "sticky disc": Case(STICKY, "polar_order", 0.05, 9, 0.783),
}
BOTH_REACH = {
    "5 cells on a disc, τ = 0.3": disc(0.3),
    "3 cells on a disc, τ = 0.2": disc(0.2, 3),
    "6 cells on a disc, τ = 0.2": disc(0.2, 6),
    "a dense train of 4, τ = 0.2": Model(tau=0.2, kappa=100, cells=4, density=0.95),
    "the ring with slow gaps": RING,
}
COUNTED, ENSEMBLE_TIME = 600, 32.0


def _truths(case: Case, values: np.ndarray) -> np.ndarray:
    if case.truth == "other seeds":
        return (values.sum() - values) / (len(values) - 1)
    if case.truth == "plain run":
        run = Run(model=case.model, time=2e5, dt=1e-3, replicas=32, sample_interval=0.25)
        return np.full(len(values), getattr(order(simulate(run)), case.of))
    return np.full(len(values), case.truth)


def coverage(seeds: int | None = None) -> None:
    """How many intervals hold the truth, on systems that mislead a single run."""
    heading("System", "Of", "Error", "Truth", "Held", "Mean deviation", "Warned")
    for name, case in COVERED.items():
        found = [
            measure(case.model, of=case.of, error=case.error, seed=seed)
            for seed in range(1, (seeds or case.seeds) + 1)
        ]
        values, low, high = np.array(
            [(getattr(it, case.of), it.ci_low, it.ci_high) for it in found]
        ).T
        truths = _truths(case, values)
        held = np.count_nonzero((low <= truths) & (truths <= high))
        deviation = "{:+.1%} ± {:.1%}".format(*mean_and_error(np.log(values / truths)))
        warned = sum(not it.settled for it in found)
        cells = f"{truths.mean():.3g}", f"{held} of {len(found)}", deviation, str(warned)
        row(name, case.of, f"{case.error:g}", *cells)


def _time(sampler: Sampler, time: float) -> str:
    rates = sampler.run(sampler.dt, time)[:, 0, tallies.REVERSALS]
    rate, error = mean_and_error(rates)
    return f"{1 / rate:.4g} ± {error / rate:.1%}"


def ensemble() -> None:
    """Both methods at one step, whichever `measure` would choose, and the ensemble's own check."""
    heading("System", "Plain simulation", "Weighted ensemble", "Its check")
    for name, model in BOTH_REACH.items():
        plan = plan_group(model, of=None, error=0.1, dt=None, max_cpu=math.inf)
        starts = Starts(plan, TaskRunner(), seed=1)
        pilots.burn_in(starts)
        pilots.count_reversals(starts)
        binning = Binning.of(pilots.FIRST_BARRIER, model.cells)
        assert binning
        populations = Populations(starts, binning)
        populations.start(ENSEMBLE_TIME / 2)
        verdict = "settled" if pilots.has_settled(populations, starts) else "not settled"
        plain = _time(starts, COUNTED / starts.rate / len(starts.window))
        row(name, plain, _time(populations, ENSEMBLE_TIME), verdict)


def _text(found: Any) -> str:
    return f"{getattr(found, found.of):.4g} ({found.ci_low:.4g} to {found.ci_high:.4g})"


def steps() -> None:
    """The bias of a long step, beside the bound on it."""
    heading("System", "Δt", "At that step", "At a quarter of it", "Bound on the bias")
    trap = Model(tau=0.003, geometry="ring", pattern_radius=0, kappa=10, law="cross")
    for name, model, of, dt, error in (
        ("one cell in a round trap", trap, "reversal_time", 6e-4, 0.06),
        ("5 cells on a disc, τ = 0.3", disc(0.3), "rotation", 3.2e-3, 0.001),
    ):
        long, short = (measure(model, of=of, error=error, dt=it) for it in (dt, dt / 4))
        row(f"{name}, {of}", f"{dt:g}", _text(long), _text(short), f"{long.step_bias:.1%}")


def train() -> None:
    """The train of the paper's Figure 5 at τ = 0.1."""
    heading("Reversal time", "Method", "Cell-steps", "Warnings")
    found = measure(Model(tau=0.1, cells=25, length=100), error=0.2)
    row(_text(found), found.method, f"{found.cell_steps:.2g}", "; ".join(found.warnings))


if __name__ == "__main__":
    parts: dict[str, Any] = {part.__name__: part for part in (coverage, ensemble, steps, train)}
    counts = [int(word) for word in sys.argv[1:] if word.isdigit()]
    names = [word for word in sys.argv[1:] if not word.isdigit()]
    if not set(names) <= parts.keys():
        sys.exit(__doc__)
    warnings.simplefilter("ignore")  # the tables count them
    for name in names or parts:
        if name == "coverage":
            coverage(*counts)
        else:
            parts[name]()
