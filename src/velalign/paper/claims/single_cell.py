"""Claims about one cell's angle, and the formulas for its turnaround time."""

import math
import warnings
from collections.abc import Iterator

from velalign.analysis.uncertainty import student_factor
from velalign.base.errors import AccuracyWarning
from velalign.base.estimate import Estimate
from velalign.paper.claims.verdicts import (
    AGREES,
    HINDSIGHT,
    Claim,
    Tables,
    agreement,
    agrees,
    estimate_in,
    every,
    within,
)
from velalign.theory.inversion import estimate_tau

# What the paper reports, to be judged. No result is computed from these but the inversion.
PAPER_RATE = 0.08
PAPER_RATE_ERROR = 0.05
PAPER_TAU = 0.3
VISIBLE_DENSITY = 0.05
STORED_PRECISION = 1e-11  # of the numbers in a table
EQUAL = 1e-9
LIMIT_IS_ONE = 1e-3


def angles(tables: Tables) -> Iterator[Claim]:
    """Figure 2: the distribution of θ, and its width within a well."""
    ratios = {}
    for tau, bins in tables["well_angles"].groupby("tau"):
        for row in bins[
            bins["boltzmann"] >= VISIBLE_DENSITY * bins["boltzmann"].max()
        ].itertuples():
            density = Estimate.around(row.density, student_factor(row.replicas) * row.error)
            ratios[f"τ = {tau:g}, θ = {row.theta:.2f}"] = density.over(row.boltzmann)
    yield agreement(
        "boltzmann",
        "θ has the Boltzmann distribution (wells folded; bins above 5% of the peak)",
        "p(θ) ∝ exp(−W/τ), Fig. 2",
        "simulated/Boltzmann",
        ratios,
    )
    narrowest = tables["well_width"].sort_values("tau").iloc[0]
    tau = narrowest["tau"]
    width = estimate_in(narrowest, "standard_deviation")
    yield Claim(
        "well_width",
        "Within a well, θ has standard deviation τ",
        f"{tau:g} at τ = {tau:g}",
        f"{width}; √τ = {math.sqrt(tau):.3g}",
        AGREES,
        agrees(width.over(tau)),
    )


def closed_forms(tables: Tables) -> Iterator[Claim]:
    """The paper's formulas for the MFPT, against each other."""
    theory = tables["theory"].sort_values("tau")
    gaps = (theory["mfpt_quadrature"] / theory["mfpt"] - 1).abs()
    yield Claim(
        "closed_form",
        "The integral for the MFPT equals the 2F2 formula",
        "evaluated exactly",
        f"they differ by at most {max(gaps.max(), STORED_PRECISION):.1g} "
        f"at {len(theory)} values of τ",
        f"equal to a relative {EQUAL:g}, at every τ",
        every(within(Estimate.around(gap), 0, EQUAL) for gap in gaps),
    )
    first, second = theory["tau"][:2]
    ratios = theory["steepest_descent"] / theory["mfpt"]
    near, far = ratios[:2]
    limit = near - first * (far - near) / (second - first)  # the first correction is of order τ
    yield Claim(
        "steepest_descent",
        "Steepest descent approaches the MFPT as τ → 0",
        "asymptotically correct",
        f"ratio {far:.4f} at τ = {second:.3g} and {near:.4f} at τ = {first:.3g}, "
        f"which extrapolate to {limit:.4f}",
        f"the ratio, extrapolated in a line to τ = 0, is 1 to within {LIMIT_IS_ONE:g}",
        within(Estimate.around(limit), 1 - LIMIT_IS_ONE, 1 + LIMIT_IS_ONE),
    )


def inverted_rate() -> Estimate:
    """The τ of the reversal rate that the paper quotes, and of the ends of its range."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        found = estimate_tau(PAPER_RATE, rate_error=PAPER_RATE_ERROR)
    return Estimate(found.tau, found.tau_low, found.tau_high)


def inversion(_: Tables) -> Iterator[Claim]:
    """The τ that the paper reads from a measured reversal rate."""
    tau = inverted_rate()
    yield Claim(
        "inversion",
        f"{PAPER_RATE} reversals per hour, with P = 1 h, gives τ ≈ {PAPER_TAU}",
        f"τ ≈ {PAPER_TAU}",
        f"τ = {tau.value:.3f}; the rate's error of ± {PAPER_RATE_ERROR} spans "
        f"{tau.ci_low:.3f} to {tau.ci_high:.3f}",
        f"τ rounds to {PAPER_TAU}{HINDSIGHT}",
        within(Estimate.around(tau.value), PAPER_TAU - 0.05, PAPER_TAU + 0.05),
    )
