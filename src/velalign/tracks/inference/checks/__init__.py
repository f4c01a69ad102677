"""Tests of the model's assumptions. Each gives a plain warning where the data fail it.

A failure that the interval cannot allow for rejects the cells, and their numbers are withheld.
"""

import math
from collections import Counter
from collections.abc import Iterator

from velalign.theory.inversion import largest_clear_tau
from velalign.tracks.data import Tracks
from velalign.tracks.inference.checks.any_cells import CellChecks
from velalign.tracks.inference.checks.finding import Finding, rejection
from velalign.tracks.inference.checks.lanes import LaneChecks
from velalign.tracks.inference.outcome import ModelOutcome
from velalign.tracks.motility import Motility
from velalign.tracks.pooling import digests
from velalign.tracks.wording import amount

UNLIKE_SPEEDS = 1.25
UNLIKE_FRAMES = 1.1
WELL_KNOWN = 1.6  # the ratio of an interval's ends


def check_tracks(tracks: dict[str, Tracks]) -> Iterator[str]:
    """Warnings on the "confined" and "free" `tracks` that hold for the measures too."""
    copies = Counter(digest for each in tracks.values() for digest in digests(each))
    if repeated := sum(count - 1 for count in copies.values()):
        yield (
            f"Repeated tracks: {repeated} hold the same positions as another, so those cells count "
            "twice and the intervals are too narrow. Look for a file that is a copy of another."
        )
    intervals = [each.frame_interval for each in tracks.values()]
    if max(intervals) > UNLIKE_FRAMES * min(intervals):
        yield (
            "Unlike frame intervals: faster frames show more of a path, so the measured speed and "
            "straightness of confined and free cells are not comparable."
        )


def check_speeds(
    measured: dict[str, Motility], outcome: ModelOutcome | None, unit: str
) -> Iterator[str]:
    """A warning if confined and free cells differ in speed, which is in this `unit`.

    It goes by v0 where that is well known, as walls shorten the path of a cell that is no slower.
    """
    if len(measured) < 2:
        return
    what, speeds = "the measured speed", [measured[kind].speed for kind in ("confined", "free")]
    if outcome:
        fitted = [outcome.estimates[key] for key in ("confined_speed", "speed")]
        if all(each.ci_high < WELL_KNOWN * each.ci_low for each in fitted):
            what, speeds = "v0", fitted
    confined, free = (each.value for each in speeds)
    if max(confined, free) > UNLIKE_SPEEDS * min(confined, free):
        yield (
            f"Speeds differ: {what} is {amount(confined, unit)} for confined cells and "
            f"{amount(free, unit)} for free ones. Faster cells tend to be more persistent, so P "
            "may differ in the lanes too. τ assumes that it does not, and its interval does not "
            "allow for that."
        )


def check(outcome: ModelOutcome, length_unit: str, time_unit: str) -> list[Finding]:
    """Every finding on a fit in these units, with those that withhold a number first."""
    findings = list(_widths(outcome))
    for name in outcome.main.cells:
        findings += CellChecks(outcome, name, length_unit, time_unit).all()
    if outcome.main.free:
        findings += _free_motion(outcome)
    for name in outcome.main.lanes:
        findings += LaneChecks(outcome, name, length_unit).all()
    if not any(finding.rejects for finding in findings):
        findings += _two_readings(outcome, time_unit)
        if outcome.main.lanes:
            findings += map(Finding, _bounds(outcome))
    return sorted(findings, key=lambda finding: not finding.rejects)


def _widths(outcome: ModelOutcome) -> Iterator[Finding]:
    test = outcome.width_test
    if test and test.verdict == "rejected":
        yield rejection(
            "confined",
            "Alignment rejected: no τ makes persistence depend on the width as it does here "
            f"(p = {test.p_value:.2g}).",
            "Check that each width is the lane's minus the cell's, and goes with its own file.",
        )


def _free_motion(outcome: ModelOutcome) -> Iterator[Finding]:
    if not outcome.main.persistence.is_closed:
        yield Finding(
            "P is not resolved: the free tracks limit it on one side at most. Film faster if it "
            "is short, or for longer if it is long."
        )
    if outcome.main.cells["free"].is_one_dimensional:
        yield Finding(
            "One coordinate: the free tracks are taken as one component of motion in a plane, "
            "so v0 is √2 times the speed along it."
        )


def _two_readings(outcome: ModelOutcome, unit: str) -> Iterator[Finding]:
    if len(outcome.readings) == 1:
        return
    slow, fast = (each.estimates["persistence_time"].value for each in outcome.main.readings)
    yield Finding(
        f"Two readings of P: free cells lose their direction on two time scales, "
        f"{amount(slow, unit)} and {amount(fast, unit)}, and changes of speed do not explain the "
        "fast one. Each reading has its own results. The overall values take the slow one as P, "
        "and their intervals span both."
    )


def _bounds(outcome: ModelOutcome) -> Iterator[str]:
    tau, persistence = outcome.estimates["tau"], outcome.main.persistence
    count = next(iter(outcome.main.lanes.values())).fit.count
    clear = largest_clear_tau(outcome.settings.law)
    if tau.bound == "lower" and persistence.ci_high > 2 * persistence.value:
        yield (
            "Only a lower bound: P may be as long as the confined cells' runs. More or longer free "
            "tracks would narrow it."
        )
    elif tau.bound == "lower":
        yield (
            "No added persistence: confined cells keep their direction no longer than free cells, "
            "within error, so τ has only a lower bound."
        )
    elif tau.bound == "upper" and count and not count.events:
        yield (
            "No reversals: no spontaneous one was seen, so τ has only an upper bound. More or "
            "longer tracks would lower it."
        )
    elif tau.bound == "upper":
        yield (
            "Only an upper bound: these tracks cannot tell τ from a much smaller one. Narrower "
            "channels, or more and longer tracks, would."
        )
    elif math.isnan(tau.value):
        yield "τ is not determined: every value fits. Give more tracks, or narrower channels."
    elif tau.ci_low > clear:
        yield (
            f"Shallow wells: above τ = {clear:.2g} a counted reversal rate depends on how one "
            "counts, and need not match 1/(2 MFPT P). This does not affect τ."
        )
