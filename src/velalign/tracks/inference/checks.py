"""Tests of the model's assumptions. Each yields a plain warning where the data fail it.

A failure that the interval cannot allow for rejects the cells, and their numbers are withheld.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from velalign.theory.inversion import largest_clear_tau
from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed, populations
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.inference.covariance import MANY_ZERO_STEPS
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.inference.result import ORDINALS, SLOWEST_FRAMES, Inference
from velalign.tracks.reading.units import LENGTH
from velalign.tracks.resampling import FEW_CELLS

CELL_DIAMETER_UM, CELL_DIAMETER_SCALED = 15.0, 0.5  # the latter in v0 P, where units are unknown
MUCH_CONTACT = 0.05
APART = 1.05  # intervals that nearly meet are widened, and not rejected
UNEVEN_PATTERN = 1.5
UNEQUAL, MIXED = 0.4, 0.6  # how much cells differ in persistence, to warn and to reject


class Finding(NamedTuple):
    text: str
    rejects: str | None = None


def check(result: Inference) -> list[Finding]:
    analysis = result.analysis
    found: list[Finding | str] = []
    for name, cells in analysis.cells.items():
        found += [
            *_poor_fit(name, result),
            *_frame_dependence(name, result),
            *_populations(name, cells, result),
            *_stage(name, result),
            *_sampling(name, cells, result),
            *_contact(name, cells, result),
        ]
    if analysis.free:
        found += _free_motion(result)
    if analysis.confined:
        found += [*_sideways_play(result), *_ends(result)]
        if not any(isinstance(each, Finding) for each in found):
            found += [*_two_readings(result), *_bounds(analysis.confined, result)]
    elif not any(isinstance(each, Finding) for each in found):
        found += _two_readings(result)
    findings = [Finding(each) if isinstance(each, str) else each for each in found]
    return sorted(findings, key=lambda finding: not finding.rejects)


def _rejection(name: str, reason: str, advice: str = "") -> Finding:
    lost = "τ is" if name == "confined" else "P, and all that rests on it, is"
    verdict = f"The model does not describe these cells, so {lost} withheld."
    return Finding(f"{reason} {verdict} {advice}".strip(), name)


def _poor_fit(name: str, result: Inference) -> Iterator[Finding]:
    comparison = result.analysis.fits[name].adequacy
    if not comparison.misfit:
        return
    curve = comparison.correlation
    if curve.misfit:
        gap = (
            f"velocity autocorrelation misses the model by {curve.misfit:.0%} of its largest value"
        )
    else:
        gap = f"mean squared displacement misses the model by {comparison.misfit:.0%}"
    if (curve.high[1:] < -0.05 * curve.measured.max()).any():
        cause = (
            "It turns negative, so the cells go back and forth, as on a short or closed pattern."
        )
    elif name == "confined" and result.analysis.estimates["tau"].value == math.inf:
        cause = "They are less persistent than any τ allows at this P."
    elif name == "confined" and result.width and result.analysis.estimates["tau"].low == 0:
        cause = "They are more persistent than any τ allows at this --width."
    else:
        cause = "A mixed population does this, and so do cells that change during the film."
    yield _rejection(name, f"Poor fit: the {name} cells' {gap}, more than chance explains. {cause}")


def _frame_dependence(name: str, result: Inference) -> Iterator[Finding]:
    key, symbol = ("tau", "τ") if name == "confined" else ("persistence_time", "P")
    found = result.analysis.estimates[key]
    for stride, repeat in result.repeats.items():
        again = repeat.estimates[key]
        if again.low > APART * found.high or APART * again.high < found.low:
            yield _rejection(
                name,
                f"Depends on the frame interval: from every {ORDINALS[stride]} frame, {symbol} has "
                "an interval that does not meet the one from all frames.",
            )
            return


def _populations(name: str, cells: Cells, result: Inference) -> Iterator[Finding | str]:
    fit, persistence = result.analysis.fits[name], result.analysis.persistence.estimate.value
    if groups := populations.two_speeds(cells.mean_by_track(fit.local_speeds)):
        share, slow, fast = groups
        yield (
            f"Two populations: {share:.0%} of the {name} cells move at about {slow:.2g} "
            f"{result.units['speed']} and the rest at {fast:.2g}. The fit allows for that if both "
            "share P and τ. Analyse them apart to see; per_track.csv has each cell's speed."
        )
    if name == "confined" and result.analysis.survey.stripe.end_margin is not None:
        return  # fast cells meet the ends more often
    window = local_speed.window(cells, persistence)
    spread, chance = populations.unequal_persistence(
        cells, fit.local_speeds, window, fit.decay_time
    )
    reason = (
        f"Two populations: some {name} cells keep their direction longer than others, all through "
        f"their tracks. They differ by {spread:.0%} in how much of it they keep."
    )
    if spread > MIXED and chance < FALSE_ALARM:
        yield _rejection(name, reason, "Analyse the kinds of cell apart.")
    elif spread > UNEQUAL and chance < 5 * FALSE_ALARM:
        yield f"{reason} The result is an average, which leans to the persistent cells."


def _stage(name: str, result: Inference) -> Iterator[Finding | str]:
    motion = result.shared_motion.get(name)
    if motion is None:
        return
    topic, kind = ("Wandering stage", "changing") if motion.wanders else ("Drift", "steady")
    reason = (
        f"{topic}: {name} cells share a {kind} velocity of {motion.speed:.2g} "
        f"{result.units['speed']}, as when the stage moves or the cells follow a cue."
    )
    advice = "Register the frames on a fixed mark if you can."
    if not motion.correctable:
        yield _rejection(name, f"{reason} They are too few at a time to subtract it.", advice)
    elif result.others:
        yield f"{reason} The intervals span the answers with it and without it. {advice}"
    else:
        yield f"{reason} It is subtracted. {advice}"


def _two_readings(result: Inference) -> Iterator[str]:
    analysis, unit = result.analysis, result.time_unit
    if analysis.fast_turning is None:
        return
    slow, taus = analysis.persistence.estimate.value, ""
    if fit := analysis.confined:
        taus = f" They give τ = {fit.tau.value:.2g} and {fit.other_taus[-1]:.2g}."
    yield (
        f"Two readings of P: free cells lose their direction on two time scales, {slow:.2g} and "
        f"{analysis.fast_turning.time:.2g} {unit}, and changes of speed do not explain the fast "
        f"one.{taus} The values take the slow one as P, and the intervals span both."
    )


def _sampling(name: str, cells: Cells, result: Inference) -> Iterator[str]:
    persistence, unit = result.analysis.persistence.estimate.value, result.time_unit
    if cells.n_tracks < FEW_CELLS:
        yield (
            f"Few cells: with only {cells.n_tracks} {name}, the intervals resample stretches of "
            "track and may understate how cells differ. Track more cells."
        )
    if cells.frame_interval > SLOWEST_FRAMES * persistence:
        yield (
            f"Frames too slow: {name} frames are {cells.frame_interval:.3g} {unit} apart, which is "
            "over half of P, so cells turn unseen. Film at P/4 or faster."
        )
    if cells.age.max() * cells.frame_interval < 2 * persistence:
        yield f"Short tracks: no {name} track lasts 2 P, so the fit extrapolates. Film for longer."
    if cells.zero_step_fraction > MANY_ZERO_STEPS:
        yield (
            f"Many zero steps: {cells.zero_step_fraction:.0%} of {name} steps are exactly zero, as "
            "when a tracker repeats a position. The fit takes longer steps to allow for it; "
            "if the cells truly pause, v0 averages over the pauses."
        )


def _free_motion(result: Inference) -> Iterator[str]:
    if (
        result.analysis.persistence.estimate.low == 0
        or result.analysis.persistence.estimate.high == math.inf
    ):
        yield (
            "P is not resolved: the free tracks limit it on one side at most. Film faster if it "
            "is short, or for longer if it is long."
        )
    if result.analysis.cells["free"].is_one_dimensional:
        yield (
            "One coordinate: the free tracks are taken as one component of motion in a plane, "
            "so v0 is √2 times the speed along it."
        )


def _contact(name: str, cells: Cells, result: Inference) -> Iterator[str]:
    if cells.is_one_dimensional:
        return  # cells in different channels would seem to overlap
    if result.length_unit in LENGTH.sizes:
        reach = CELL_DIAMETER_UM * LENGTH.factor("µm", result.length_unit)
    elif result.analysis.persistence.estimate.high == math.inf:
        return  # nothing gives the scale of a cell
    else:
        reach = (
            CELL_DIAMETER_SCALED
            * result.analysis.estimates["speed"].value
            * result.analysis.persistence.estimate.value
        )
    places = np.column_stack([cells.position / reach, 2 * cells.frame, 2 * cells.field])
    sample = places[:: 1 + len(places) // 5000]
    distances, _ = KDTree(places, balanced_tree=False).query(sample, [2], distance_upper_bound=1)
    touching = float(np.isfinite(distances).mean())
    if touching > MUCH_CONTACT:
        yield (
            f"Cells in contact: {name} cells are within {reach:.3g} {result.length_unit} of "
            f"another for {touching:.0%} of the time, and the model is of lone cells. Leave out "
            "those that touch, unless the tracks were shifted to a common origin."
        )


def _sideways_play(result: Inference) -> Iterator[str]:
    cells, survey = result.analysis.cells["confined"], result.analysis.survey
    unit, advice = result.length_unit, "the channel's width minus the cell's."
    if cells.is_one_dimensional and result.width is None:
        yield (
            "Confinement not checked: tracks with one coordinate show neither sideways play "
            "nor contact. If the channel is wider than the cell, give --width."
        )
    if play := survey.play:
        stated = f"the --width of {result.width:g} {unit}" if result.width else "no play"
        taken = stated if play.could_be_wobble else f"a width of {play.likely:.2g} {unit}"
        yield (
            f"Weak confinement: cells move at least {play.least:.2g} {unit} across their channel"
            f"{', unless that is a wobble' if play.could_be_wobble else ''}. Play shortens runs. "
            f"τ is for {taken}, and its interval spans all from {stated} to {play.most:.2g} "
            f"{unit}. {'Check' if result.width else 'Give'} --width, {advice}"
        )
    if survey.too_wide:
        yield (
            f"Width too large: cells keep within about {2 * cells.across.std():.2g} {unit} of "
            f"their axis, but --width is {result.width:g} {unit}. The interval spans all widths up "
            f"to that. It is {advice}"
        )


def _ends(result: Inference) -> Iterator[Finding | str]:
    survey, unit = result.analysis.survey, result.length_unit
    if result.length and not survey.stripe.length:
        yield (
            f"Length too small: cells travel {survey.extent:.3g} {unit} along their channel, but "
            f"--length is {result.length:g} {unit}. It is not used."
        )
    if survey.faster_midway > UNEVEN_PATTERN:
        yield _rejection(
            "confined",
            f"Poor fit: confined cells are {survey.faster_midway:.2g} times as fast in the middle "
            "of their range as to either side, as when they hop between islands. A channel is "
            "the same all along.",
        )
    elif survey.too_short:
        yield _rejection(
            "confined",
            f"Channel ends: cells go back and forth within about {survey.extent:.3g} {unit}, and "
            "too little of their tracks is clear of the ends.",
            "Use longer stripes.",
        )
    elif survey.has_ends is False and survey.stripe.end_margin is not None:
        yield (
            "No ends seen: cells that come back to where they turned go on past it. τ comes from "
            "the whole tracks, and its interval spans the answer that allows for ends."
        )
    elif survey.has_ends and result.end_margin is None and result.length is None:
        yield (
            "Channel ends: cells turn again where they turned before. What happens within "
            f"{survey.stripe.end_margin:.2g} {unit} of an end is left out. Give --end-margin if "
            "cells are longer than that, and --length to use more of the tracks."
        )


def _bounds(fit: ConfinedFit, result: Inference) -> Iterator[str]:
    tau, clear = result.estimates["tau"], largest_clear_tau(result.law)
    persistence = result.analysis.persistence.estimate
    if result.tau_bound == "lower" and persistence.high > 2 * persistence.value:
        yield (
            "Only a lower bound: P may be as long as the confined cells' runs. More or longer free "
            "tracks would narrow it."
        )
    elif result.tau_bound == "lower":
        yield (
            "No added persistence: confined cells keep their direction no longer than free cells, "
            "within error, so τ has only a lower bound."
        )
    elif result.tau_bound == "upper" and fit.count and not fit.count.events:
        yield (
            "No reversals: no spontaneous one was seen, so τ has only an upper bound. More or "
            "longer tracks would lower it."
        )
    elif result.tau_bound == "upper":
        yield (
            "Only an upper bound: these tracks cannot tell τ from a much smaller one. Narrower "
            "channels, or more and longer tracks, would."
        )
    elif math.isnan(tau.value):
        yield "τ is not determined: every value fits. Give more tracks, or narrower channels."
    elif tau.low > clear:
        yield (
            f"Shallow wells: above τ = {clear:.2g} a counted reversal rate depends on how one "
            "counts, and need not match 1/(2 MFPT P). This does not affect τ."
        )
