"""Claims about how far cells travel: alone, in trains, at barriers and at a varying speed."""

from collections.abc import Iterator

import pandas as pd

from velalign.analysis.switching import ORDER_THRESHOLD
from velalign.analysis.uncertainty import mean_interval, poisson_interval, student_factor
from velalign.claims.single_cell import Tables
from velalign.claims.verdicts import (
    Claim,
    Interval,
    above,
    agreement,
    below,
    every,
    not_simulated,
    within,
)
from velalign.theory.correlations import free_msd
from velalign.theory.inversion import reversal_rate

DISPERSAL_LAG = 10.0
PAPER_TRAIN_TIME, PAPER_KAPPA_CELL = 1e4, 100.0
# The paper saw one reversal in its run, and this is the largest mean that allows that.
VERY_RARE = poisson_interval(1)[1]
SELDOM_NEAR_ZERO = 0.01


def _msd(row: pd.Series) -> Interval:
    return Interval.around(row["msd"], student_factor(row["replicas"]) * row["error"])


def mean_squared_displacement(tables: Tables) -> Iterator[Claim]:
    curves = tables["msd"]
    free = curves[(curves["kappa"] == 0) & (curves["lag"] <= DISPERSAL_LAG)]
    yield agreement(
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
    claim, paper = "Dispersal is non-monotonic in κ", "less at κ = 1 than at 0, then more, Fig. 4"
    criterion = "MSD(1)/MSD(0) < 1 < MSD(largest κ)/MSD(0), with whole 95% intervals"
    if {0, 1} < msd.keys():
        dip, rise = msd[1].over(msd[0]), msd[max(msd)].over(msd[0])
        measured = f"at lag {lag:g}, over κ = 0: {dip} at κ = 1 and {rise} at κ = {max(msd):g}"
        yield Claim(claim, paper, measured, criterion, every([below(dip, 1), above(rise, 1)]))
    else:
        yield not_simulated(claim, paper, criterion)


def saturation(tables: Tables) -> Iterator[Claim]:
    d = {
        row["kappa"]: Interval.of(row, "diffusivity") for _, row in tables["diffusivity"].iterrows()
    }
    claim, paper = "Dispersal saturates beyond κ = 100", "begins to saturate, Fig. 4"
    criterion = "D(1000)/D(100) is below D(100)/D(10), with the whole 95% interval"
    if not {10, 100, 1000} <= d.keys():
        yield not_simulated(claim, paper, criterion)
        return
    # D(100) is in both ratios, so its error counts twice over, not as two independent ones.
    middle_squared = Interval(*(max(end, 0) ** 2 for end in d[100]))
    inverse_first = Interval.exact(1).over(d[10])
    slowing = d[1000].over(middle_squared).over(inverse_first)
    limit = tables["msd_theory"]["strong_diffusivity"].iloc[0]
    measured = (
        f"D grows {d[100].over(d[10])} times from κ = 10 to 100, then {d[1000].over(d[100])} times "
        f"to {d[1000]} at κ = 1000; the limit is {limit:.3g}"
    )
    yield Claim(claim, paper, measured, criterion, below(slowing, 1))


def _train_statistics(runs: pd.DataFrame) -> tuple[Interval, Interval, str]:
    order = Interval(*mean_interval(runs["mean_abs_order"].to_numpy()))
    count = int(runs["reversals"].sum())
    rate = Interval(count, *poisson_interval(count)).over(runs["time"].sum() / PAPER_TRAIN_TIME)
    return order, rate, f"mean |order| {order}; {rate} reversals per 1e4; {len(runs)} seeds"


def collective_regimes(tables: Tables) -> Iterator[Claim]:
    runs = dict(list(tables["regimes"].groupby("tau")))
    lone_cell = reversal_rate(0.3) * PAPER_TRAIN_TIME
    ordered = f"mean |order| is above {ORDER_THRESHOLD}, and reversals per 1e4 are"
    for tau, claim, paper, criterion, reversals in (
        (
            0.1,
            "all cells move one way, and very rarely reverse",
            "one reversal in 1e4",
            f"{ordered} below {VERY_RARE:.2g}, the most that one count allows",
            (0, VERY_RARE),
        ),
        (
            0.3,
            "trains form, and occasionally reverse",
            "occasional reversals",
            f"{ordered} between {VERY_RARE:.2g} and a lone cell's {lone_cell:.0f}",
            (VERY_RARE, lone_cell),
        ),
        (
            1.0,
            "there is no persistent collective motion",
            "trains are transient",
            f"mean |order| is below {ORDER_THRESHOLD}",
            None,
        ),
    ):
        texts = f"At τ = {tau:g}, {claim}", f"{paper}, Fig. 5"
        rule = f"{criterion}, with whole 95% intervals"
        if tau not in runs:
            yield not_simulated(*texts, rule)
            continue
        order, rate, measured = _train_statistics(runs[tau])
        if reversals is None:
            verdict = below(order, ORDER_THRESHOLD)
        else:
            verdict = every([above(order, ORDER_THRESHOLD), within(rate, *reversals)])
        yield Claim(*texts, measured, rule, verdict)


def barriers(tables: Tables) -> Iterator[Claim]:
    spontaneous = Interval.of(tables["open_channel"].iloc[0])
    criterion = (
        "the time at an end is below both an open channel's turnaround time and the time "
        "without alignment, with whole 95% intervals"
    )
    for cells, rows in tables["ends"].groupby("cells"):
        who = "A cell reverses" if cells == 1 else f"Cells in a train of {cells} reverse"
        texts = f"{who} at a physical barrier", "cells reverse at a physical barrier"
        times = {
            (row["law"], row["kappa_cell"]): Interval.of(row, "time_at_end")
            for _, row in rows.iterrows()
        }
        if ("arcsin", PAPER_KAPPA_CELL) not in times:
            yield not_simulated(*texts, criterion)
            continue
        aligning, control = (times[law, PAPER_KAPPA_CELL] for law in ("arcsin", "none"))
        over_stiffness = rows.query("law == 'arcsin'")["time_at_end"]
        measured = (
            f"time at an end {aligning} at κ_cell = {PAPER_KAPPA_CELL:g}, and from "
            f"{over_stiffness.min():.3g} to {over_stiffness.max():.3g} "
            f"over κ_cell = {rows['kappa_cell'].min():g} to {rows['kappa_cell'].max():g}; without "
            f"alignment {control}; open channel {spontaneous}"
        )
        verdict = every(below(aligning.over(other), 1) for other in (spontaneous, control))
        yield Claim(*texts, measured, criterion, verdict)


def fluctuating_speed(tables: Tables) -> Iterator[Claim]:
    rows = tables["speed"].sort_values("speed_spread")
    steady, varying = Interval.of(rows.iloc[0]), rows.iloc[1:]
    ratios = {
        f"spread {row['speed_spread']:g}": (Interval.of(row).over(steady), row["share_near_zero"])
        for _, row in varying.iterrows()
    }
    row = agreement(
        "A fluctuating speed matters little if seldom near zero (below 0.1 under 1% of the time)",
        "affects the results minimally",
        "turnaround time over that at constant speed",
        {label: ratio for label, (ratio, slow) in ratios.items() if slow < SELDOM_NEAR_ZERO},
    )
    beyond = [
        f"{ratio} at {label}" for label, (ratio, slow) in ratios.items() if slow >= SELDOM_NEAR_ZERO
    ]
    yield (
        row._replace(measured=f"{row.measured}; outside the claim, {', '.join(beyond)}")
        if beyond
        else row
    )
