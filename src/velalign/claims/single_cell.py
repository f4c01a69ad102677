"""Claims about one cell's angle and turnaround time."""

import math
import warnings
from collections.abc import Iterator, Mapping

import pandas as pd

from velalign.analysis.uncertainty import Z95, student_factor
from velalign.claims.verdicts import (
    AGREES,
    Claim,
    Interval,
    above,
    agreement,
    agrees,
    below,
    every,
    furthest,
)
from velalign.errors import AccuracyWarning
from velalign.theory.inversion import estimate_tau

Tables = Mapping[str, pd.DataFrame]

# What the paper reports, to be judged. No result is computed from these but the inversion.
PAPER_RATE, PAPER_RATE_ERROR, PAPER_TAU = 0.08, 0.05, 0.3
# The paper's run lengths hold few turnarounds below the first τ, and it expects a gap above the
# second. Those ranges get rows of their own.
FEW_EVENTS_TAU, LARGE_TAU = 0.15, 1.0
VISIBLE_DENSITY = 0.05
STORED_PRECISION = 1e-11  # of the numbers in a table


def angles(tables: Tables) -> Iterator[Claim]:
    ratios = {}
    for tau, bins in tables["well_angles"].groupby("tau"):
        for row in bins[
            bins["boltzmann"] >= VISIBLE_DENSITY * bins["boltzmann"].max()
        ].itertuples():
            density = Interval.around(row.density, student_factor(row.replicas) * row.error)
            ratios[f"τ = {tau:g}, θ = {row.theta:.2f}"] = density.over(row.boltzmann)
    yield agreement(
        "θ has the Boltzmann distribution (wells folded; bins above 5% of the peak)",
        "p(θ) ∝ exp(−W/τ), Fig. 2",
        "simulated/Boltzmann",
        ratios,
    )
    narrowest = tables["well_width"].sort_values("tau").iloc[0]
    tau, width = narrowest["tau"], Interval.of(narrowest, "standard_deviation")
    yield Claim(
        "Within a well, θ has standard deviation τ",
        f"{tau:g} at τ = {tau:g}",
        f"{width}; √τ = {math.sqrt(tau):.3g}",
        AGREES,
        agrees(width.over(tau)),
    )


def closed_forms(tables: Tables) -> Iterator[Claim]:
    theory = tables["theory"].sort_values("tau")
    ratio = theory["mfpt_quadrature"] / theory["mfpt"]
    yield Claim(
        "The integral for the MFPT equals the 2F2 formula",
        "equal",
        f"they differ by at most {max((ratio - 1).abs().max(), STORED_PRECISION):.1g} "
        f"at {len(theory)} values of τ",
        "within 10% at every τ",
        every(agrees(Interval.exact(value)) for value in ratio),
    )
    ratio = theory["steepest_descent"] / theory["mfpt"]
    first, second = ratio.iloc[0], ratio.iloc[1]
    yield Claim(
        "Steepest descent approaches the MFPT as τ → 0",
        "ratio → 1",
        f"ratio {second:.4g} at τ = {theory['tau'].iloc[1]:.3g}, "
        f"{first:.4g} at τ = {theory['tau'].iloc[0]:.3g}",
        "within 10% at the smallest τ, and closer there than at the next",
        every(
            [agrees(Interval.exact(first)), below(Interval.exact(abs(first - 1)), abs(second - 1))]
        ),
    )


def _times(tables: Tables, confinement: str) -> dict[float, Interval]:
    rows = tables["turnaround"]
    return {
        row["tau"]: Interval.of(row)
        for _, row in rows.iterrows()
        if row["confinement"] == confinement
    }


def _between(ratios: Mapping[float, Interval], low: float, high: float) -> dict[str, Interval]:
    return {f"τ = {tau:g}": ratio for tau, ratio in ratios.items() if low <= tau < high}


def turnaround_times(tables: Tables) -> Iterator[Claim]:
    mfpt = tables["theory"].drop_duplicates("tau").set_index("tau")["mfpt"]
    trap, walls = _times(tables, "harmonic"), _times(tables, "wall")
    to_mfpt = {tau: time.over(mfpt.get(tau, math.nan)) for tau, time in trap.items()}
    for low, high, taus in (
        (0, FEW_EVENTS_TAU, f"τ < {FEW_EVENTS_TAU:g}"),
        (FEW_EVENTS_TAU, LARGE_TAU, f"{FEW_EVENTS_TAU:g} ≤ τ < {LARGE_TAU:g}"),
    ):
        claim = f"The simulated turnaround time matches the MFPT, {taus}"
        yield agreement(
            claim, "excellent agreement, Fig. 3", "simulated/MFPT", _between(to_mfpt, low, high)
        )
    large = _between(to_mfpt, LARGE_TAU, math.inf)
    yield Claim(
        f"The MFPT overestimates the turnaround time, τ ≥ {LARGE_TAU:g}",
        "some discrepancy at large τ",
        f"simulated/MFPT = {furthest(large)}",
        "the whole 95% interval is below 1, at every point",
        every(below(ratio, 1) for ratio in large.values()),
    )
    barriers = tables["barriers"].query("law == 'arcsin'")
    yield agreement(
        "The time grows as exp(B/τ), with B = π²/8",
        f"B = {math.pi**2 / 8:.4g}",
        "fitted B/(π²/8)",
        {
            f"small τ, {row.law} law": Interval.around(row.barrier, Z95 * row.error).over(
                row.theory
            )
            for row in barriers.itertuples()
        },
    )
    to_trap = {tau: time.over(trap[tau]) for tau, time in walls.items()}
    for low, high, taus in (
        (0, FEW_EVENTS_TAU, f"τ < {FEW_EVENTS_TAU:g}"),
        (FEW_EVENTS_TAU, math.inf, f"τ ≥ {FEW_EVENTS_TAU:g}"),
    ):
        claim = f"Hard walls give the harmonic trap's turnaround time, {taus}"
        yield agreement(claim, "the same, Fig. 7", "walls/trap", _between(to_trap, low, high))


def interval_distribution(tables: Tables) -> Iterator[Claim]:
    cutoffs = tables["histogram_cutoffs"]
    used = cutoffs[cutoffs["used"]].iloc[0]
    later = cutoffs[cutoffs["cutoff"] > used["cutoff"]]
    yield agreement(
        "The intervals between turnarounds have an exponential tail",
        "very well fit by an exponential, Fig. 6",
        f"decay time over that beyond {used['cutoff']:g}",
        {
            f"cutoff {row['cutoff']:g}": Interval.of(row).over(Interval.of(used))
            for _, row in later.iterrows()
        },
    )
    points = tables["convergence"]
    points = points[points["kappa"] == points["kappa"].max()].sort_values("dt")
    fine, coarse = points.iloc[0], points.iloc[-1]
    # Short intervals come in bursts, about one burst for each interval in the tail.
    fine_rate, coarse_rate = (
        Interval.around(1, 2 * Z95 / math.sqrt(max(row["n_tail"], 1))).over(
            row["total_time"] / max(row["n_intervals"] - row["n_tail"], 1)
        )
        for row in (fine, coarse)
    )
    peak, tail = fine_rate.over(coarse_rate), Interval.of(fine).over(Interval.of(coarse))
    yield Claim(
        "The short-time peak depends on Δt, and the tail does not",
        "the peak mostly depends on the time step",
        f"from Δt = {coarse['dt']:g} to {fine['dt']:g}, short intervals become {peak} times as "
        f"frequent, and the tail time changes by a factor {tail}",
        "the peak grows by over 10% and the tail stays within 10%, with whole 95% intervals",
        every([above(peak, 1.1), agrees(tail)]),
    )


def inversion(_: Tables) -> Iterator[Claim]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        found = estimate_tau(PAPER_RATE, rate_error=PAPER_RATE_ERROR)
    for rate, tau in (
        (f"{PAPER_RATE}", Interval.exact(found.tau)),
        (f"{PAPER_RATE} ± {PAPER_RATE_ERROR}", Interval(found.tau, found.tau_low, found.tau_high)),
    ):
        yield Claim(
            f"{rate} reversals per hour, with P = 1 h, gives τ ≈ {PAPER_TAU}",
            f"τ ≈ {PAPER_TAU}",
            f"τ = {tau}",
            "within 10%" if tau.low == tau.high else "the whole range of the rate is within 10%",
            agrees(tau.over(PAPER_TAU)),
        )
