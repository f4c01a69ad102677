"""The results in words, as the terminal and the page give them."""

import math

from velalign.base.estimate import Estimate
from velalign.tracks.inference.analysis import Estimates, ModelFit
from velalign.tracks.inference.outcome import REPEATS, ModelOutcome
from velalign.tracks.motility import Motility
from velalign.tracks.quantities import MODEL_FREE, MODELLED, PERSISTENCE_RATIO
from velalign.tracks.wording import amount, in_words, rounded

REPEATED = ("persistence_time", "tau")
WITHHELD = "withheld: the model does not describe these cells"
VERDICTS = {
    "consistent": "persistence falls with the width as alignment at the walls requires",
    "rejected": "no τ makes persistence depend on the width as it does here",
    "undecided": "these tracks cannot tell alignment from a persistence that ignores the width",
}


def measured_table(
    measured: dict[str, Motility], length_unit: str, time_unit: str, interval: str = "95% interval "
) -> dict[str, dict[str, str]]:
    """The model-free measures, by label and kind of cell. `interval` introduces each interval."""
    table: dict[str, dict[str, str]] = {}
    for key, quantity in MODEL_FREE.items():
        for kind, motility in measured.items():
            found = motility.estimates.get(key)
            has_settled = not math.isnan(motility.spread.diffusivity.value)
            if found is None or key == ("msd_exponent" if has_settled else "diffusivity"):
                continue
            text = in_words(found, quantity.unit(length_unit, time_unit), interval=interval)
            if not math.isnan(found.ci_low):
                text += _scale(key, motility, length_unit, time_unit)
            table.setdefault(quantity.label, {})[kind] = text
    return table


def _scale(key: str, motility: Motility, length_unit: str, time_unit: str) -> str:
    """What must be known of how a measure was taken, to compare it with another."""
    if key == "straightness":
        return f", over {amount(motility.window, time_unit)}"
    if key == "msd_exponent":
        short, long = motility.spread.lags
        return f", at lags of {rounded(short)} to {amount(long, time_unit)}"
    if key == "direction_time":
        direction = motility.direction
        if direction.start + direction.time.value > direction.curve.lag[-1]:
            return ", extrapolated"
    if key == "counted_reversal_rate" and motility.runs:
        retreat = amount(motility.runs.retreat, length_unit)
        return f", from {len(motility.runs.reversals):,} retreats of {retreat} or more"
    return ""


def ratio_row(ratio: Estimate, interval: str = "95% interval ") -> dict[str, str]:
    """The ratio of confined to free persistence under its label, if both were measured."""
    if math.isnan(ratio.ci_low):
        return {}
    return {PERSISTENCE_RATIO.label: in_words(ratio, "", interval=interval)}


def model_sections(
    outcome: ModelOutcome, length_unit: str, time_unit: str
) -> dict[str, dict[str, str]]:
    """The model's estimates, by heading and label. Each of two readings has a section too."""
    units = length_unit, time_unit
    rows = _model_rows(outcome, outcome.estimates, *units)
    if test := outcome.width_test:
        p_value = "" if math.isnan(test.p_value) else f" (p = {test.p_value:.2g})"
        reason = VERDICTS[outcome.verdict]
        if outcome.verdict == "undecided" and outcome.rejected:
            reason = "the cells fail another check of the model"
        rows["test by widths"] = f"{outcome.verdict}{p_value}: {reason}"
    for name, rests in outcome.rests.items():
        shortest = amount(rests.shortest, time_unit)
        rows[f"rests of {name} cells"] = (
            f"{rests.share:.0%} of the time, in spells of {shortest} or more"
        )
    sections = {"The model": rows}
    if len(outcome.readings) > 1:
        for scale, estimates in zip(("slow", "fast"), outcome.readings, strict=True):
            own = {key: each for key, each in estimates.items() if key != "confined_speed"}
            sections[f"If P is the {scale} time scale"] = _model_rows(outcome, own, *units)
    return sections


def _model_rows(
    outcome: ModelOutcome, estimates: Estimates, length_unit: str, time_unit: str
) -> dict[str, str]:
    rows = {}
    for key, found in estimates.items():
        label, unit = MODELLED[key].label, MODELLED[key].unit(length_unit, time_unit)
        if key == "confined_speed" and not outcome.main.free:
            continue  # it is v0
        if key in outcome.withheld:
            rows[label] = WITHHELD
        elif key == "persistence_time" and not outcome.main.free:
            rows[label] = f"{amount(found.value, unit)} (given)"
        elif key == "reversal_rate" and estimates["tau"].bound == "lower":
            rows[label] = in_words(found.spanning([math.inf]), unit)
        elif not math.isnan(found.ci_low):
            rows[label] = in_words(found, unit)
    return rows


def assumptions(outcome: ModelOutcome) -> list[str]:
    """What τ rests on, beyond what the tracks were checked for."""
    others = (
        "τ assumes that P is the same in a lane as on the open surface, that the torque goes on "
        "while a cell rests, and that no cell divides unless the file shows it."
    )
    if outcome.verdict == "consistent":
        return [others]
    mechanism = (
        "τ assumes that walls align the cells, and {} does not test that: cells that are "
        "persistent in lanes for any other reason give a τ too. {}"
    )
    if outcome.width_test:
        advice = "To test it, use more cells, or widths that differ more."
        return [mechanism.format("this set of widths", advice), others]
    advice = "To test it, use lanes of several widths, as in --width 1 5 15."
    return [mechanism.format("one width", advice), others]


def repeat_rows(outcome: ModelOutcome, time_unit: str) -> dict[str, list[str]]:
    """P and τ by the frames used. What is withheld is given relative to all frames."""

    def cell(key: str, fit: ModelFit) -> str:
        if key not in outcome.withheld:
            return in_words(fit.estimates[key], MODELLED[key].unit("", time_unit), interval="")
        whole, part = outcome.main.estimates[key].value, fit.estimates[key].value
        if fit is not outcome.main and 0 < whole * part < math.inf:
            return f"{part / whole:.2g} times that of all"
        return "withheld"

    keys = REPEATED if outcome.main.lanes else REPEATED[:1]
    fits = {"all": outcome.main}
    fits |= {f"every {REPEATS[stride]}": fit for stride, fit in outcome.repeats.items()}
    return {frames: [cell(key, fit) for key in keys] for frames, fit in fits.items()}
