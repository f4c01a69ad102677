"""What is reported of tracks: each quantity's key, label and dimensions, declared once."""

import math
from typing import Any, NamedTuple

from velalign.base.estimate import Estimate

KINDS = ("confined", "free")
WIDEST_RESULT = 10  # the ratio of an interval's ends


class Reported(NamedTuple):
    """A quantity's `label`, and the powers of `length` and `time` in its unit."""

    label: str
    length: int = 0
    time: int = 0

    def unit(self, length_unit: str, time_unit: str) -> str:
        """Such as µm²/h, or "" for a pure number."""
        over = {0: "", 1: length_unit, 2: f"{length_unit}²"}[self.length]
        if self.time < 0:
            return f"{over or 1}/{time_unit}"
        return over + time_unit * self.time


MODELLED = {
    "speed": Reported("speed v0", 1, -1),
    "persistence_time": Reported("persistence time P", 0, 1),
    "confined_speed": Reported("v0 in confinement", 1, -1),
    "reversal_rate": Reported("reversal rate 1/(2 MFPT P)", 0, -1),
    "tau": Reported("τ = T/P"),
    "alignment_time": Reported("alignment time T", 0, 1),
}
FROM_TAU = ("reversal_rate", "tau", "alignment_time")
OF_ANY_CELLS = {
    "speed": Reported("speed", 1, -1),
    "direction_time": Reported("direction time", 0, 1),
    "straightness": Reported("straightness"),
    "diffusivity": Reported("diffusivity", 2, -1),
    "msd_exponent": Reported("MSD exponent"),
}
OF_GUIDANCE = {
    "axis_share": Reported("share of motion along the axis"),
    "forward_migration_index": Reported("forward migration index"),
}
OF_RUNS = {
    "counted_reversal_rate": Reported("counted reversal rate", 0, -1),
    "run_duration": Reported("mean run duration", 0, 1),
    "run_length": Reported("mean run length", 1, 0),
}
MODEL_FREE = OF_ANY_CELLS | OF_GUIDANCE | OF_RUNS
PERSISTENCE_RATIO = Reported("direction time, confined over free")

# By the path to each in the JSON.
QUANTITIES = {
    **MODELLED,
    **{f"measured.confined.{key}": each for key, each in (OF_ANY_CELLS | OF_RUNS).items()},
    **{f"measured.free.{key}": each for key, each in OF_ANY_CELLS.items()},
    # The forward migration index may be negative, so conditions have no ratio of it.
    **{f"measured.{kind}.axis_share": OF_GUIDANCE["axis_share"] for kind in KINDS},
    "measured.persistence_ratio": PERSISTENCE_RATIO,
}


def is_vague(found: Estimate) -> bool:
    """Whether the interval of a positive quantity spans over tenfold, and so is no result."""
    return found.is_closed and found.ci_high > WIDEST_RESULT * found.ci_low


def as_result(found: Estimate) -> Estimate:
    """A positive quantity, without its value if that is vague."""
    return found._replace(value=math.nan) if is_vague(found) else found


def or_none(number: float) -> float | None:
    """None in place of NaN, as a summary has it."""
    return None if math.isnan(number) else float(number)


def as_fields(estimates: dict[str, Estimate]) -> dict[str, Any]:
    """Each value under its key and its interval under `key_ci`, with None for what is unknown."""
    fields: dict[str, Any] = {}
    for key, found in estimates.items():
        fields[key] = or_none(found.value)
        fields[f"{key}_ci"] = [or_none(found.ci_low), or_none(found.ci_high)]
    return fields
