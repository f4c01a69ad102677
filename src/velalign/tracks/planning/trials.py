"""How often comparing lifelike experiments finds an effect, with no shortcut in the analysis."""

import math
from collections.abc import Sequence

import numpy as np

from velalign.analysis.uncertainty import TAIL_PROBABILITY
from velalign.base.estimate import Estimate
from velalign.model import MAX_SEED
from velalign.tracks.comparison.conditions import Condition, Replicate, compare
from velalign.tracks.planning.dish import Dish
from velalign.tracks.quantities import QUANTITIES

BATCHES = 4
DRAWS = 500


def analyse_days(
    dish: Dish, variation: float, count: int, rng: np.random.Generator
) -> list[Replicate]:
    """The analyses of `count` random days, whose truths spread by `variation`."""
    days = [dish.varied(variation, each) for each in rng.standard_normal((count, 3))]
    results = (day.inferred(int(rng.integers(MAX_SEED))) for day in days)
    refused = Replicate(dict.fromkeys(QUANTITIES, Estimate()))
    return [Replicate.of(each.summary(), "µm", "h") if each else refused for each in results]


def significant_share(
    treated: Sequence[Replicate],
    control: Sequence[Replicate],
    quantity: str,
    replicates: int,
    *,
    paired: bool = True,
) -> tuple[float, float]:
    """The share of experiments that find a difference, and its standard error.

    An analysis is dear, so experiments are drawn from the same days again and again, with no day
    twice in one. The lists may be the same. The error comes from batches with no day in common.
    One replicate counts as finding a difference if the interval of its cells excludes 1.
    """
    rng = np.random.default_rng(0)
    shares = []
    suffix = ""
    if not paired:
        suffix = " of another week"  # Replicates are paired by name.
    for batch in np.array_split(np.arange(len(control)), BATCHES):
        hits = 0
        for _ in range(DRAWS):
            first, second = rng.choice(batch, (2, replicates), replace=False)
            over = {f"{name}": treated[day] for name, day in enumerate(first)}
            under = {f"{name}{suffix}": control[day] for name, day in enumerate(second)}
            result = compare(Condition("treated", over), Condition("control", under), quantity)
            if replicates == 1:
                hits += result.measured.ci_low > 1 or result.measured.ci_high < 1
            else:
                hits += result.p_value < 2 * TAIL_PROBABILITY
        shares.append(hits / DRAWS)
    return float(np.mean(shares)), float(np.std(shares, ddof=1)) / math.sqrt(BATCHES)
