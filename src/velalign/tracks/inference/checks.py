"""Tests of the model's assumptions. Each gives a plain warning where the data fail it.

A failure that the interval cannot allow for rejects the cells, and their numbers are withheld.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed, reversals
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.inference.covariance import MANY_ZERO_STEPS
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.inference.model import REPEATS, ModelFit
from velalign.tracks.inference.selection import OVERLAP, find_immobile, kind_of
from velalign.tracks.inference.widths import LEVEL
from velalign.tracks.motility import Motility
from velalign.tracks.pooling import digests
from velalign.tracks.resampling import FEW_CELLS, ratio
from velalign.tracks.wording import amount

UNLIKE_SPEEDS = 1.25
UNLIKE_FRAMES = 1.1
SLOWEST_FRAMES = 0.5  # in P
APART = 1.05  # the ratio by which two intervals must miss each other
MIXED = 0.6  # how much cells differ in persistence, if they are of two kinds
FEWEST_TRACKS = 20
UNEVEN_PATTERN = 1.5
SHORTEST_LANE = 4  # in v0 P
MANY_FORCED = 0.5  # of the reversals
WIDTH_MEANS = "the lane's width minus the cell's"
MODEL_KEYS = {"confined": "tau", "free": "persistence_time"}


class Finding(NamedTuple):
    """A warning's `text`, the number that it is `about`, and the kind of cell that it `rejects`.

    That number is a key of the model's, or "measured." and the key of a measure.
    """

    text: str
    about: str
    rejects: str | None = None

    @property
    def code(self) -> str:
        """Its topic, such as "poor fit"."""
        return self.text.partition(":")[0].lower()


def check_tracks(measured: dict[str, Motility]) -> Iterator[Finding]:
    """Warnings on the measures of these cells, which come by name."""
    copies = Counter(digest for each in measured.values() for digest in digests(each.tracks))
    if repeated := sum(count - 1 for count in copies.values()):
        yield Finding(
            f"Repeated tracks: {repeated} hold the same positions as another, so those cells count "
            "twice and all intervals are too narrow. Look for a file that is a copy of another.",
            "measured.speed",
        )
    intervals = [each.tracks.frame_interval for each in measured.values()]
    if max(intervals) > UNLIKE_FRAMES * min(intervals):
        yield Finding(
            "Unlike frame intervals: faster frames show more of a path, so the measured speed and "
            "straightness of confined and free cells are not comparable.",
            "measured.speed",
        )
    for name, each in measured.items():
        if each.cells.n_tracks < FEW_CELLS:
            yield Finding(
                f"Few cells: with only {each.cells.n_tracks} {name}, all intervals resample "
                "stretches of track and may understate how cells differ. Track more cells.",
                "measured.speed",
            )
        if (zeros := each.filmed.cells.zero_step_fraction) > MANY_ZERO_STEPS:
            yield Finding(
                f"Many zero steps: {zeros:.0%} of {name} steps are exactly zero, as "
                "when a tracker repeats a position. Speeds average over any true pauses.",
                "measured.speed",
            )
        if immobile := find_immobile(each.filmed.cells, each.tracks).sum():
            yield Finding(
                f"Immobile cells: {immobile} of {each.cells.n_tracks} {name} tracks stray no "
                "further than their own jitter. The measures include them, and the model does not.",
                "measured.speed",
            )
        if each.lanes and not each.in_lanes:
            yield Finding(
                f"No lane: the {name} cells do not keep to a line, a ring or a gentle curve. They "
                "move as on an island, a branched pattern, a surface that only guides them or a "
                "moving stage, so no reversals are counted. For wide lanes, give --width.",
                "measured.counted_reversal_rate",
            )


def check_model(model: ModelFit, length_unit: str, time_unit: str) -> Iterator[Finding]:
    """Every finding on a fit in these units."""
    if lost := [name for name, lane in model.lanes.items() if not lane.survey.lanes.is_lane]:
        yield _rejection("confined", f"No lane: the {lost[0]} cells have no walls to follow.")
        model = replace(model, lanes={})  # they would fail every other check of a lane too
    if model.lanes and (test := model.width_test) and test.p_value < LEVEL:
        yield _rejection(
            "confined",
            "Alignment rejected: no τ makes persistence depend on the width as it does here "
            f"(p = {test.p_value:.2g}).",
            f"Check that each width is {WIDTH_MEANS}, and goes with its own file.",
        )
    for name in model.fits:
        yield from _fit_quality(model, name)
        yield from _stage(model, name, f"{length_unit}/{time_unit}")
        yield from _sampling(model, name, time_unit)
    for name, lane in model.lanes.items():
        yield from _play(lane, name, length_unit, len(model.lanes) > 1)
        yield from _obstacles(lane, name, length_unit)
    if model.free:
        yield from _free_motion(model, time_unit)
    if model.lanes:
        yield from _turning(next(iter(model.lanes.values())))
        yield from _speeds(model, f"{length_unit}/{time_unit}")
        yield from (Finding(text, "tau") for text in _bounds(model))


def verdict(model: ModelFit) -> str:
    """Of the test by widths: "rejected", "consistent" or "undecided".

    Persistence that falls with the width is not enough. The cells must also turn round as a torque
    makes them, and cross the widest lane, and pass every other check.
    """
    test = model.width_test
    if test is None or math.isnan(test.p_value):
        return "undecided"
    if not all(lane.survey.lanes.is_lane for lane in model.lanes.values()):
        return "undecided"
    narrowest, *_, widest = model.lanes.values()
    pace, error, least = _pace(narrowest)
    if test.p_value < LEVEL or pace + 3 * error < least:
        return "rejected"
    turn_as_required = pace >= least and narrowest.survey.forced_by_rests <= MANY_FORCED
    is_shown = test.p_flat < LEVEL and turn_as_required and not widest.survey.too_wide
    return "consistent" if is_shown and not model.rejected else "undecided"


def _rejection(kind: str, reason: str, advice: str = "") -> Finding:
    """A failure that no interval can allow for, among the "free" or "confined" cells."""
    lost = {"confined": "τ is", "free": "P, and all that rests on it, is"}[kind]
    return Finding(f"{reason} So {lost} withheld. {advice}".strip(), MODEL_KEYS[kind], kind)


def _fit_quality(model: ModelFit, name: str) -> Iterator[Finding]:
    kind = kind_of(name)
    fit = model.fits[name]
    if fit.adequacy.misfit:
        yield _rejection(
            kind,
            f"Poor fit: the {name} cells' velocity autocorrelation misses the model by "
            f"{fit.adequacy.misfit:.0%} of its peak, more than chance explains.",
            _likely_cause(model, name),
        )
    key = MODEL_KEYS[kind]
    symbol = "P" if kind == "free" else "τ"
    for stride, repeat in model.repeats.items():
        found = model.fitted[key]
        again = repeat[key]
        if again.ci_low > APART * found.ci_high or APART * again.ci_high < found.ci_low:
            yield _rejection(
                kind,
                f"Depends on the frame interval: from every {REPEATS[stride]} frame, {symbol} has "
                "an interval that does not meet the one from all frames.",
            )
            break
    cells = model.cells[name]
    if lane := model.lanes.get(name):
        if lane.survey.room is not None:
            return  # some cells meet an end or another cell more often than others
        cells = lane.survey.cells
    window = local_speed.window(cells, model.fitted["persistence_time"].value)
    spread, chance = _unequal_persistence(cells, fit.local_speeds, window, fit.decay_time)
    if spread > MIXED and chance < FALSE_ALARM:
        yield _rejection(
            kind,
            f"Two populations: some {name} cells keep their direction far longer than others, all "
            "through their tracks.",
            "Analyse the kinds of cell apart; per_track.csv has each cell's measures.",
        )


def _likely_cause(model: ModelFit, name: str) -> str:
    fit = model.fits[name]
    if (fit.adequacy.high[1:] < -0.05 * fit.adequacy.measured.max()).any():
        return "It turns negative, so cells go back and forth, as on a short or closed pattern."
    if lane := model.lanes.get(name):
        if lane.survey.too_wide:
            return f"They use far less than the stated width, which is {WIDTH_MEANS}."
        decay_times = lane.walls[0].family.decay_times
        if fit.decay_time <= decay_times[0] * 1.001:
            return "They are less persistent than any τ allows at this P."
        if lane.survey.widths[0] and fit.decay_time >= decay_times[-1] / 1.05:
            return "They are more persistent than any τ allows at this width."
    return "A mixed population does this, and so do cells that change during the film."


def _stage(model: ModelFit, name: str, unit: str) -> Iterator[Finding]:
    motion = model.shared_motion.get(name)
    if motion is None:
        return
    topic, manner = ("Wandering stage", "changing") if motion.wanders else ("Drift", "steady")
    reason = (
        f"{topic}: {name} cells share a {manner} velocity of {motion.speed:.2g} {unit}, as when "
        "the stage moves or the cells follow a cue. It is part of what was measured."
    )
    advice = "If it is the stage, register the frames on a fixed mark."
    if motion.is_along_lanes and name != "free":
        kept = "It runs along the lanes, as if cells enter from one side, so the model keeps it."
        yield Finding(f"{reason} {kept} {advice}", "measured.direction_time")
    elif motion.correctable:
        yield Finding(f"{reason} The model subtracts it. {advice}", "measured.direction_time")
    else:
        yield _rejection(kind_of(name), f"{reason} They are too few to subtract it.", advice)


def _sampling(model: ModelFit, name: str, unit: str) -> Iterator[Finding]:
    cells = model.cells[name]
    about = MODEL_KEYS[kind_of(name)]
    persistence, least_persistence, _ = model.fitted["persistence_time"]
    if cells.frame_interval > SLOWEST_FRAMES * persistence:
        yield Finding(
            f"Frames too slow: {name} frames are {cells.frame_interval:.3g} {unit} apart, which is "
            "over half of P, so cells turn unseen. Film at P/4 or faster.",
            about,
        )
    if least_persistence > 0 and cells.age.max() * cells.frame_interval < 2 * persistence:
        text = f"Short tracks: no {name} track lasts 2 P, so the fit extrapolates. Film longer."
        yield Finding(text, about)


def _play(lane: ConfinedFit, name: str, unit: str, is_tested: bool) -> Iterator[Finding]:
    survey = lane.survey
    width = lane.survey.stated.width
    allowance = "τ's interval spans that." if survey.seek_play else "τ is for the stated width."
    if survey.cells.is_one_dimensional and width is None and not is_tested:
        yield Finding(
            "Confinement not checked: tracks with one coordinate show no sideways play. If the "
            "lane is wider than the cell, give --width.",
            "tau",
        )
    if (play := survey.play) and (survey.seek_play or is_tested):
        doubt = ", unless that is a wobble" if play.could_be_wobble else ""
        yield Finding(
            f"Weak confinement: {name} cells have {play.least:.2g} to {play.most:.2g} {unit} of "
            f"play across their lanes{doubt}. {allowance} --width is {WIDTH_MEANS}.",
            "tau",
        )
    if survey.too_wide:
        yield Finding(
            f"Width too large: {name} cells keep within about {2 * survey.cells.across.std():.2g} "
            f"{unit} of their axis, but --width is {width:g}. {allowance} It is {WIDTH_MEANS}.",
            "tau",
        )


def _obstacles(lane: ConfinedFit, name: str, unit: str) -> Iterator[Finding]:
    survey = lane.survey
    stated = lane.survey.stated
    is_blocked = not (lane.is_clear or lane.count)
    is_short = survey.ends.are_met and survey.extent < SHORTEST_LANE * survey.run_length
    if stated.length and not survey.length:
        yield Finding(
            f"Length too small: {name} cells travel {survey.extent:.3g} {unit} along their lanes, "
            f"but --length is {stated.length:g}. It is not used.",
            "tau",
        )
    if (midway := survey.faster_midway) > UNEVEN_PATTERN:
        yield _rejection(
            "confined",
            f"No lane: {name} cells are {midway:.2g} times as fast in the middle of their range as "
            "to either side, as when they hop between islands. A lane is the same all along.",
        )
    elif is_short or (is_blocked and survey.end_margin is not None):
        yield _rejection(
            "confined",
            f"Channel ends: {name} cells go back and forth within about {survey.extent:.3g} "
            f"{unit}, and too little of their tracks is known to be clear of the ends.",
            "Use longer lanes, or give their --length.",
        )
    elif is_blocked:
        yield _rejection(
            "confined",
            f"Cells in contact: too little of the {name} tracks is clear of other cells.",
            "Seed fewer cells in a lane.",
        )
    elif survey.ends.are_met and stated.end_margin is None and stated.length is None:
        yield Finding(
            f"Channel ends: {name} cells turn again where they turned before. τ leaves out what "
            f"happens within {survey.end_margin:.2g} {unit} of an end. Give --end-margin if cells "
            "are longer than that, and --length to use more of the tracks.",
            "tau",
        )
    if survey.contacts and survey.avoids_contacts:
        yield Finding(
            f"Cells in contact: {name} cells come within {survey.contacts.reach:.2g} {unit} of "
            "another in their lane. The measures include the turns that this forces, and τ leaves "
            "them out. Give --cell-length if cells touch from further.",
            "measured.counted_reversal_rate",
        )
    elif survey.contacts:
        yield Finding(f"Cells overlap: {OVERLAP}", "tau")


def _pace(lane: ConfinedFit) -> tuple[float, float, float]:
    """The pace at turns, its error, and the least that a torque gives.

    That lies halfway between the pace with alignment and that of cells with no torque, whose own P
    is this lane's decay time.
    """
    survey = lane.survey
    pace, error = reversals.pace_at_turns(survey.cells, survey.clear_turns, survey.time)
    return pace, error, min(0.76 + 0.8 * survey.time / lane.decay_time, 0.98)


def _turning(lane: ConfinedFit) -> Iterator[Finding]:
    pace, error, least = _pace(lane)
    if pace + 3 * error < least:
        yield _rejection(
            "confined",
            f"Slow turns: around a reversal cells move at {pace:.0%} of their usual speed, whereas "
            "a torque would swing them round at once. They are as if P were longer in the lanes.",
        )
    elif lane.survey.forced_by_rests > MANY_FORCED:
        yield Finding(
            "Reversals at rests: cells pause where they turn round, as if the torque stopped in a "
            "rest or there were none. The model's goes on, so τ's interval reaches far down.",
            "tau",
        )
    elif lane.spontaneous < 1 - MANY_FORCED:
        yield Finding(
            "Ends not ruled out: too few cells come back to where they turned to show whether a "
            "lane's end turned them, which widens τ's interval. Give the lanes' --length.",
            "tau",
        )


def _speeds(model: ModelFit, unit: str) -> Iterator[Finding]:
    confined = model.fitted["confined_speed"]
    free = model.fitted["speed"]
    differ = confined.ci_low > free.ci_high or confined.ci_high < free.ci_low
    slower, faster = sorted([confined.value, free.value])
    if differ and faster > UNLIKE_SPEEDS * slower:
        yield Finding(
            f"Speeds differ: v0 is {amount(confined.value, unit)} for confined cells and "
            f"{amount(free.value, unit)} for free ones. Faster cells tend to be more persistent, "
            "so P may differ in the lanes too. τ and its interval assume that it does not.",
            "tau",
        )


def _free_motion(model: ModelFit, unit: str) -> Iterator[Finding]:
    if not model.fitted["persistence_time"].is_closed:
        yield Finding(
            "P is not resolved: the free tracks limit it on one side at most. Film faster if it is "
            "short, or for longer if it is long.",
            "persistence_time",
        )
    if model.cells["free"].is_one_dimensional:
        yield Finding(
            "One coordinate: the free tracks are taken as one component of motion in a plane, so "
            "v0 is √2 times the speed along it.",
            "speed",
        )
    if len(model.readings) > 1:
        slow, fast = (each.estimates["persistence_time"].value for each in model.readings)
        yield Finding(
            f"Two readings of P: free cells lose their direction on two time scales, near "
            f"{slow:.2g} and {fast:.2g} {unit}, and changes of speed do not explain the fast one. "
            "Values take the slow one as P, and intervals span both.",
            "persistence_time",
        )


def _bounds(model: ModelFit) -> Iterator[str]:
    tau = model.estimates["tau"]
    persistence = model.fitted["persistence_time"]
    lane = next(iter(model.lanes.values()))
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
    elif tau.bound == "upper" and lane.count and not lane.count.events:
        yield (
            "No reversals: no spontaneous one was seen, so τ has only an upper bound. More or "
            "longer tracks would lower it."
        )
    elif tau.bound == "upper" and lane.spontaneous >= 1 - MANY_FORCED:
        yield (
            "Only an upper bound: these tracks cannot tell τ from a much smaller one. Narrower "
            "lanes, or more and longer tracks, would."
        )
    elif math.isnan(tau.value):
        yield "τ is not determined: too many values fit. Give more tracks, or narrower lanes."


def _unequal_persistence(
    cells: Cells, local_speeds: np.ndarray, window: int, decay_time: float
) -> tuple[float, float]:
    """How much cells differ in the share of their direction that they keep, and its p-value.

    The share is that kept for half the `decay_time`, by velocities over `window` frames, and the
    spread is relative to its mean. Chance makes any two stretches of track differ, so only what the
    first half of a track foretells of the second counts as the cell's own trait.
    """
    begin, end = cells.later(window)
    moves = np.full(cells.position.shape, np.nan)
    moves[begin] = (cells.position[end] - cells.position[begin]) / (window * cells.frame_interval)
    rows, later = cells.later(max(cells.frames_in(decay_time / 2), window + 1))
    track = cells.track[rows]
    centre = np.minimum(np.arange(len(local_speeds)) + window // 2, cells.last[cells.track])
    scale = cells.mean_by_track(local_speeds)[track] ** 2
    kept = ratio((moves[rows] * moves[later]).sum(axis=1), scale)
    possible = ratio(local_speeds[centre[rows]] * local_speeds[centre[later]], scale)

    def sums(half: np.ndarray) -> list[np.ndarray]:
        used = half & np.isfinite(kept)
        return [np.bincount(track[used], each[used], cells.n_tracks) for each in (kept, possible)]

    middle = cells.age[cells.last][track] / 2
    kept_first, possible_first = sums(cells.age[later] + window <= middle)
    kept_second, possible_second = sums(cells.age[rows] > middle)
    weight = possible_first * possible_second
    both = weight > 0
    if both.sum() < FEWEST_TRACKS:
        return 0.0, 1.0
    shares = (kept_first + kept_second)[both] / (possible_first + possible_second)[both]
    mean = np.average(shares, weights=weight[both])
    excess_first = kept_first - mean * possible_first
    excess_second = kept_second - mean * possible_second
    agreement = (excess_first * excess_second)[both]
    if mean <= 0 or agreement.sum() <= 0:
        return 0.0, 1.0
    chance = special.ndtr(-agreement.sum() / np.linalg.norm(agreement - agreement.mean()))
    return float(np.sqrt(agreement.sum() / weight.sum()) / mean), float(chance)
