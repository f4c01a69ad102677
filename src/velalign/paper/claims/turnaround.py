"""Claims about the simulated turnaround time: against theory, between walls, and its intervals."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from velalign.analysis.uncertainty import Z95
from velalign.base.estimate import Estimate
from velalign.paper.claims.verdicts import (
    DIFFERS,
    HINDSIGHT,
    HOLDS,
    UNDECIDED,
    Claim,
    Tables,
    above,
    agreement,
    agrees,
    below,
    estimate_in,
    every,
    furthest,
    not_simulated,
)

SHALLOW_TAU = math.pi / 2  # where the paper says that hopping between wells breaks down
SOME_DISCREPANCY = 2  # a factor beyond this is no longer "some"
# Confinement lowers the barrier B/τ by about B/τ² times half the sideways play, so by 0.03 here.
STRONG_PLAY = 1 / 20


def _times(rows: pd.DataFrame, confinement: str) -> dict[float, Estimate]:
    chosen = rows[rows["confinement"] == confinement]
    return {row["tau"]: estimate_in(row) for _, row in chosen.iterrows()}


def best_times(tables: Tables, confinement: str) -> dict[float, Estimate]:
    """Figure 7's points, with a precise measurement in place of each that has one."""
    plain = tables["turnaround"]
    return _times(plain, confinement) | _times(tables.get("precise", plain), confinement)


def over_mfpt(tables: Tables) -> dict[float, Estimate]:
    """The trap's simulated turnaround time over the MFPT, by τ."""
    mfpt = tables["theory"].drop_duplicates("tau").set_index("tau")["mfpt"]
    trap = best_times(tables, "harmonic")
    return {tau: time.over(mfpt.get(tau, math.nan)) for tau, time in trap.items()}


def _divided(
    walls: Mapping[float, Estimate], trap: Mapping[float, Estimate]
) -> dict[float, Estimate]:
    return {tau: time.over(trap[tau]) for tau, time in walls.items() if tau in trap}


def walls_over_trap(tables: Tables) -> dict[float, Estimate]:
    """The ratio of their turnaround times at Figure 7's settings, by τ."""
    return _divided(best_times(tables, "wall"), best_times(tables, "harmonic"))


def strong_walls_over_trap(tables: Tables) -> dict[float, Estimate]:
    """The same as Δt → 0, where both confine strongly."""
    if (rows := tables.get("potentials")) is None:
        return {}
    strong = rows[rows["width"].fillna(2 / rows["kappa"]) <= STRONG_PLAY * rows["tau"] ** 2]
    return _divided(_times(strong, "wall"), _times(strong, "harmonic"))


def taus_where(verdict: str, ratios: Mapping[float, Estimate]) -> list[float]:
    """The values of τ at which a ratio's agreement with 1 has this verdict."""
    return sorted(tau for tau, ratio in ratios.items() if agrees(ratio) == verdict)


def _labelled(ratios: Mapping[float, Estimate]) -> dict[str, Estimate]:
    return {f"τ = {tau:g}": ratio for tau, ratio in ratios.items()}


def _agreement_over_tau(texts: tuple[str, str, str, str], ratios: dict[float, Estimate]) -> Claim:
    """If the points do not all agree, say which do."""
    claim = agreement(*texts, _labelled(ratios))
    parts = [
        f"{words} at τ = {', '.join(f'{tau:g}' for tau in taus)}"
        for verdict, words in ((HOLDS, "within 10%"), (DIFFERS, "outside"), (UNDECIDED, "unclear"))
        if claim.verdict != HOLDS and (taus := taus_where(verdict, ratios))
    ]
    return claim._replace(measured="; ".join([claim.measured, *parts]))


def against_theory(tables: Tables) -> Iterator[Claim]:
    """Figure 3: the simulated time against the MFPT, and its growth as τ falls."""
    ratios = over_mfpt(tables)
    claim = "The simulated turnaround time matches the MFPT, τ < π/2"
    yield _agreement_over_tau(
        ("mfpt", claim, "excellent agreement, Fig. 3", "simulated/MFPT"),
        {tau: ratio for tau, ratio in ratios.items() if tau < SHALLOW_TAU},
    )
    large = _labelled({tau: ratio for tau, ratio in ratios.items() if tau >= SHALLOW_TAU})
    yield Claim(
        "shallow",
        "The MFPT somewhat overestimates the turnaround time, τ ≥ π/2",
        "some discrepancy at large τ",
        f"simulated/MFPT = {furthest(large)}",
        f"below 1, by less than a factor {SOME_DISCREPANCY}, at every point{HINDSIGHT}",
        every(
            verdict
            for ratio in large.values()
            for verdict in (below(ratio, 1), above(ratio, 1 / SOME_DISCREPANCY))
        ),
    )
    fits = tables["barriers"].query("law == 'arcsin'")
    yield agreement(
        "exponential",
        "The time grows as exp(B/τ), with B = π²/8",
        f"B = {math.pi**2 / 8:.4g}",
        "fitted B/(π²/8)",
        {
            f"small τ, {row.law} law": Estimate.around(row.barrier, Z95 * row.error).over(
                row.theory
            )
            for row in fits.itertuples()
        },
    )


def other_potentials(tables: Tables) -> Iterator[Claim]:
    """Figure 7: hard walls give what the trap does."""
    claim = "Hard walls give the trap's turnaround time, at Figure 7's κ, w and Δt"
    yield _agreement_over_tau(
        ("walls", claim, "the same, Fig. 7", "walls/trap"), walls_over_trap(tables)
    )
    claim = "The potential's details matter little where it is strong (w and 2/κ ≤ τ²/20)"
    row = _agreement_over_tau(
        ("potential", claim, "relatively unimportant", "as Δt → 0, walls/trap"),
        strong_walls_over_trap(tables),
    )
    yield row._replace(criterion=row.criterion + HINDSIGHT)


def interval_distribution(tables: Tables) -> Iterator[Claim]:
    """Figure 6: the tail of the intervals is exponential."""
    cutoffs = tables["histogram_cutoffs"]
    used = cutoffs[cutoffs["used"]].iloc[0]
    later = cutoffs[cutoffs["cutoff"] > used["cutoff"]]
    yield agreement(
        "tail",
        "The intervals between turnarounds have an exponential tail",
        "very well fit by an exponential, Fig. 6",
        f"decay time over that beyond {used['cutoff']:g}",
        {
            f"cutoff {row['cutoff']:g}": estimate_in(row).over(estimate_in(used))
            for _, row in later.iterrows()
        },
    )


def short_time_peak(tables: Tables) -> Iterator[Claim]:
    """Figure 6: the time step changes the short intervals, and not the tail."""
    texts = (
        "peak",
        "The short-time peak depends on Δt, and the tail does not",
        "the peak mostly depends on the time step",
    )
    criterion = (
        "short intervals multiply faster than the fourth root of 1/Δt, and the tail time stays "
        f"within 10%{HINDSIGHT}"
    )
    points = tables["convergence"]
    points = points[points["kappa"] == points["kappa"].max()].sort_values("dt")
    if points["dt"].nunique() < 2:
        yield not_simulated(*texts, criterion)
        return
    fine = points.iloc[0]
    coarse = points.iloc[-1]
    # Short intervals come in bursts, about one burst for each interval in the tail.
    fine_rate, coarse_rate = (
        Estimate.around(1, 2 * Z95 / math.sqrt(max(row["n_tail"], 1))).over(
            row["total_time"] / max(row["n_intervals"] - row["n_tail"], 1)
        )
        for row in (fine, coarse)
    )
    peak = fine_rate.over(coarse_rate)
    tail = estimate_in(fine).over(estimate_in(coarse))
    measured = (
        f"from Δt = {coarse['dt']:g} to {fine['dt']:g}, short intervals become {peak} times as "
        f"frequent, and the tail time changes by a factor {tail}"
    )
    verdict = every([above(peak, (coarse["dt"] / fine["dt"]) ** 0.25), agrees(tail)])
    yield Claim(*texts, measured, criterion, verdict)
