"""τ from the cells of one width, given P, with an interval that spans what the data allow."""

import math
from dataclasses import dataclass

import numpy as np

from velalign.base.estimate import Estimate
from velalign.tracks.inference.channel import BARRIERS, paper_rate, tau_at
from velalign.tracks.inference.confined import ConfinedFit, LaneModel
from velalign.tracks.inference.free import Persistence
from velalign.tracks.inference.reversals import ReversalCount
from velalign.tracks.resampling import best_fit, estimate, on_grid

PERSISTENCE_GROUPS = 20
LEAST_SPONTANEOUS = 0.2  # of the reversals; with fewer, their rate says little of τ

Alignment = dict[str, Estimate]
"""`tau`, `alignment_time` and `reversal_rate`."""


def from_barrier(
    barrier: np.ndarray, persistence: np.ndarray | float, law: str
) -> dict[str, np.ndarray]:
    """τ, T and the paper's reversal rate for this `barrier` and P."""
    tau = tau_at(barrier, law)
    return {
        "reversal_rate": paper_rate(barrier, law) / persistence,
        "tau": tau,
        "alignment_time": tau * persistence,
    }


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What τ is read from: the `count` if there is one, or else the correlation's `values`."""

    values: np.ndarray
    weights: np.ndarray
    count: ReversalCount | None

    def barriers(self, model: LaneModel, rows: np.ndarray | slice = slice(1)) -> np.ndarray:
        if self.count:
            return model.theory.barrier_at(self.count.draws[rows] * model.persistence)
        fit = best_fit(self.values[rows], self.weights[rows], model.family.shapes)
        return on_grid(fit.index, BARRIERS)

    def draws(self, model: LaneModel, persistence: Persistence) -> np.ndarray:
        """Draws of nearly equal P share one solution of the model."""
        barriers = np.full(len(self.values), self.barriers(model)[0])
        for rows in np.array_split(1 + np.argsort(persistence.draws[1:]), PERSISTENCE_GROUPS):
            barriers[rows] = self.barriers(model.at(persistence.draws[rows].mean()), rows)
        return barriers


def at_one_width(lane: ConfinedFit, persistence: Persistence) -> Alignment:
    """The alignment that makes the `lane`'s cells as persistent as they are, at this P."""
    time = persistence.estimate.value
    model, *other_walls = (each.at(time) for each in lane.walls)
    evidence = _Evidence(lane.values, lane.weights, lane.count)
    barriers = evidence.draws(model, persistence)

    # The barrier and P of each other fit that the data allow.
    models = [*(model.at(other) for other in persistence.others), *other_walls]
    others = [(evidence.barriers(each)[0], each.persistence) for each in models]
    if lane.count:
        count = lane.count
        others += [(model.theory.barrier_at(rate * time), time) for rate in count.others]
    else:
        flips = model.theory.flip_rate(barriers[0])
        count = ReversalCount.expected(flips / time, lane.watched)
        indices = (model.family.point(start).index[0] for start in lane.choice.others)
        others += [(on_grid(index, BARRIERS), time) for index in indices]

    n_blocks = min(model.correlation.n_blocks, persistence.n_blocks)
    limits = _barrier_limits(estimate(barriers, n_blocks), count, model, persistence.estimate)
    derived = from_barrier(barriers, persistence.draws, model.law)
    found = {key: estimate(draws, n_blocks) for key, draws in derived.items()}
    for barrier, other_time in [(barriers[0], time), *others]:
        shift = barrier - barriers[0]
        times = persistence.draws * other_time / time
        resampled = from_barrier(np.maximum(barriers + shift, 0), times, model.law)
        exact = from_barrier(np.maximum(limits + shift, 0) * (limits > 0), other_time, model.law)
        for key, each in found.items():
            found[key] = each.spanning([*estimate(resampled[key], n_blocks).ci, *exact[key]])
    return found


def with_forced_turns(found: Alignment, lane: ConfinedFit) -> Alignment:
    """Lower the intervals' lower ends for the turns that unseen ends or rests may have forced.

    That doubt is independent of the others, so the two add in quadrature.
    """
    theory = lane.walls[0].theory
    law = lane.model.law
    tau = found["tau"]
    if not 0 < tau.ci_low <= tau.value < math.inf or lane.spontaneous == 1:
        return found
    usual, barrier = tau_at(np.array([tau.value, tau.ci_low]), law)  # each is depth over the other
    raised = math.inf
    if lane.spontaneous >= LEAST_SPONTANEOUS:
        rate = theory.flip_rate(usual)
        reach = math.hypot(math.log(rate / theory.flip_rate(barrier)), math.log(lane.spontaneous))
        raised = float(theory.barrier_at(rate * math.exp(-reach)))
    if raised >= theory.highest_resolved:
        return {key: each.spanning([0]) for key, each in found.items()}
    before, after = (from_barrier(np.array(each), 1.0, law) for each in (barrier, raised))
    return {key: it.spanning([it.ci_low * after[key] / before[key]]) for key, it in found.items()}


def _barrier_limits(
    resampled: Estimate, count: ReversalCount, model: LaneModel, time: Estimate
) -> np.ndarray:
    """The least that the barrier's interval must span, whatever the bootstrap says. `time` is P.

    No method knows a rate better than a full count of its events does, and the exact Poisson
    interval holds where there are too few of them to resample.
    """
    theory = model.theory
    low = 0.0
    if np.isfinite(time.ci_high):
        longest = time.ci_high if count.events < 1 else time.value
        low = float(model.at(longest).theory.barrier_at(count.high * longest))
    high = float(theory.barrier_at(count.low * time.value))
    if max(high, resampled.ci_high) >= theory.highest_resolved or time.ci_low == 0:
        high = np.inf
    return np.array([min(low, theory.highest_resolved), high])
