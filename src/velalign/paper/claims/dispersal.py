"""Claims about how far cells travel: alone, in trains, at barriers and at a varying speed."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import pandas as pd

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.analysis.uncertainty import mean_interval, poisson_interval, student_factor
from velalign.base.estimate import Estimate
from velalign.paper.claims.verdicts import (
    HINDSIGHT,
    TOLERANCE,
    Claim,
    Tables,
    above,
    agreement,
    agrees,
    below,
    estimate_in,
    every,
    not_simulated,
    within,
)
from velalign.theory.correlations import free_msd
from velalign.theory.inversion import reversal_rate

DISPERSAL_LAG = 10.0
LEVELLING = 1.5  # the most that D may change over a decade of κ, and be said to saturate
PAPER_TRAIN_TIME = 1e4
PAPER_KAPPA_CELL = 100.0
PAPER_CELLS = 25
# The paper saw one reversal in its run, and this is the largest mean that allows that.
VERY_RARE = poisson_interval(1)[1]
ALL_ONE_WAY = 0.9
NEAR_ZERO = 0.1
SELDOM_NEAR_ZERO = 0.01


def _msd(row: pd.Series) -> Estimate:
    return Estimate.around(row["msd"], student_factor(row["replicas"]) * row["error"])


def mean_squared_displacement(tables: Tables) -> Iterator[Claim]:
    """Figure 4: a free cell's MSD, and the dip under weak confinement."""
    curves = tables["msd"]
    free = curves[(curves["kappa"] == 0) & (curves["lag"] <= DISPERSAL_LAG)]
    yield agreement(
        "free",
        f"At κ = 0 the cell is a persistent random walker (lags up to {DISPERSAL_LAG:g})",
        "⟨v(t)·v(0)⟩ = exp(−t)",
        "simulated/exact MSD",
        {
            f"lag {row['lag']:g}": _msd(row).over(float(free_msd(row["lag"])))
            for _, row in free.iterrows()
        },
    )
    lag = curves["lag"].iloc[(curves["lag"] - DISPERSAL_LAG).abs().argmin()]
    msd = {row["kappa"]: _msd(row) for _, row in curves[curves["lag"] == lag].iterrows()}
    texts = "dip", "Dispersal is non-monotonic in κ", "less at κ = 1 than at 0, then more, Fig. 4"
    criterion = "the MSD is over 10% below the free one at κ = 1, and over 10% above at the largest"
    if {0, 1} < msd.keys():
        dip = msd[1].over(msd[0])
        rise = msd[max(msd)].over(msd[0])
        measured = f"at lag {lag:g}, over κ = 0: {dip} at κ = 1 and {rise} at κ = {max(msd):g}"
        verdict = every([below(dip, 1 - TOLERANCE), above(rise, 1 + TOLERANCE)])
        yield Claim(*texts, measured, criterion, verdict)
    else:
        yield not_simulated(*texts, criterion)


def saturation(tables: Tables) -> Iterator[Claim]:
    """Figure 4: the diffusivity levels off under strong confinement."""
    d = {
        row["kappa"]: estimate_in(row, "diffusivity") for _, row in tables["diffusivity"].iterrows()
    }
    texts = (
        "saturation",
        "Dispersal saturates beyond κ = 100",
        "begins to saturate at the strong-confinement limit, Fig. 4",
    )
    criterion = (
        f"D grows more than {LEVELLING} times from κ = 10 to 100, changes less than that up to "
        f"1000, and ends within 10% of the limit{HINDSIGHT}"
    )
    if not {10, 100, 1000} <= d.keys():
        yield not_simulated(*texts, criterion)
        return
    before, after = d[100].over(d[10]), d[1000].over(d[100])
    limit = tables["msd_theory"]["strong_diffusivity"].iloc[0]
    measured = (
        f"D grows {before} times from κ = 10 to 100, then {after} times to {d[1000]} at "
        f"κ = 1000; the limit is {limit:.3g}"
    )
    levels = within(after, 1 / LEVELLING, LEVELLING)
    verdict = every([above(before, LEVELLING), levels, agrees(d[1000].over(limit))])
    yield Claim(*texts, measured, criterion, verdict)


def train_statistics(runs: pd.DataFrame) -> tuple[Estimate, Estimate]:
    """The mean |order|, and reversals in a run as long as the paper's."""
    count = int(runs["reversals"].sum())
    rate = Estimate(count, *poisson_interval(count)).over(runs["time"].sum() / PAPER_TRAIN_TIME)
    return mean_interval(runs["mean_abs_order"].to_numpy()), rate


def collective_regimes(tables: Tables) -> Iterator[Claim]:
    """Figure 5: what a train does at each of three values of τ."""
    runs = dict(list(tables["regimes"].groupby("tau")))
    # "Occasional" lies a decade from "very rare", and a decade from cells that go their own ways.
    occasional = 10, reversal_rate(0.3) * PAPER_TRAIN_TIME / 10
    chance = math.sqrt(2 / math.pi / max(tables["regimes"].get("cells", [PAPER_CELLS])))
    for tau, key, claim, paper, criterion, orders, rates in (
        (
            0.1,
            "flock",
            "all cells move one way, and very rarely reverse",
            "one reversal in 1e4",
            f"mean |order| is above {ALL_ONE_WAY}, and reversals per 1e4 are below "
            f"{VERY_RARE:.2g}, the most that one count allows",
            (ALL_ONE_WAY, math.inf),
            (0, VERY_RARE),
        ),
        (
            0.3,
            "trains",
            "trains form, and occasionally reverse",
            "occasional reversals",
            f"mean |order| is above {ORDER_THRESHOLD}, and reversals per 1e4 are between ten times "
            f"the count at τ = 0.1, {occasional[0]}, and a tenth of a lone cell's, "
            f"{occasional[1]:.0f}",
            (ORDER_THRESHOLD, math.inf),
            occasional,
        ),
        (
            1.0,
            "transient",
            "there is no persistent collective motion",
            "trains are transient",
            f"mean |order| is below twice the {chance:.2f} of cells that choose sides at random",
            (-math.inf, 2 * chance),
            (0, math.inf),
        ),
    ):
        texts = key, f"At τ = {tau:g}, {claim}", f"{paper}, Fig. 5"
        if tau not in runs:
            yield not_simulated(*texts, criterion + HINDSIGHT)
            continue
        order, rate = train_statistics(runs[tau])
        measured = f"mean |order| {order}; {rate} reversals per 1e4; {len(runs[tau])} seeds"
        verdict = every([within(order, *orders), within(rate, *rates)])
        yield Claim(*texts, measured, criterion + HINDSIGHT, verdict)


def barriers(tables: Tables) -> Iterator[Claim]:
    """Cells turn round at a channel's end, sooner than they would by chance."""
    texts = "barrier", "Cells reverse at a physical barrier", "cells reverse at a physical barrier"
    criterion = (
        "alone and in a train, the time at an end is under half of both the time without "
        f"alignment and an open channel's turnaround time{HINDSIGHT}"
    )
    rows = tables["ends"][tables["ends"]["kappa_cell"] == PAPER_KAPPA_CELL]
    if rows.empty:
        yield not_simulated(*texts, criterion)
        return
    spontaneous = estimate_in(tables["open_channel"].iloc[0])
    parts = []
    verdicts = []
    for cells, group in rows.groupby("cells"):
        times = {row["law"]: estimate_in(row, "time_at_end") for _, row in group.iterrows()}
        aligning = times["arcsin"]
        control = times["none"]
        who = "one cell" if cells == 1 else f"{cells} cells"
        parts.append(f"{who}: {aligning} at an end, and {control} without alignment")
        verdicts += [below(aligning.over(other), 0.5) for other in (spontaneous, control)]
    measured = "; ".join([*parts, f"open channel: {spontaneous}"])
    yield Claim(*texts, measured, criterion, every(verdicts))


def share_near_zero(spread: float) -> float:
    """The share of the time that a speed of this relative spread is below NEAR_ZERO."""
    # The reflected process has a normal distribution about 1, cut off at 0.
    below = NormalDist(1, spread).cdf
    return (below(NEAR_ZERO) - below(0)) / (1 - below(0))


def fluctuating_speed(tables: Tables) -> Iterator[Claim]:
    """A speed that varies changes the turnaround time little."""
    rows = tables["speed"].sort_values("speed_spread")
    steady = estimate_in(rows.iloc[0])
    varying = rows.iloc[1:]
    ratios = {
        f"spread {row['speed_spread']:g}": (
            estimate_in(row).over(steady),
            share_near_zero(row["speed_spread"]),
        )
        for _, row in varying.iterrows()
    }
    row = agreement(
        "speed",
        "A fluctuating speed matters little if seldom near zero (below 0.1 under 1% of the time)",
        "affects the results minimally",
        "turnaround time over that at constant speed",
        {label: ratio for label, (ratio, slow) in ratios.items() if slow < SELDOM_NEAR_ZERO},
    )
    beyond = [
        f"{ratio} at {label}" for label, (ratio, slow) in ratios.items() if slow >= SELDOM_NEAR_ZERO
    ]
    if beyond:
        row = row._replace(measured=f"{row.measured}; outside the claim, {', '.join(beyond)}")
    yield row
