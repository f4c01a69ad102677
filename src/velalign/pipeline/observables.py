"""A sweep's observables: for one point's runs, rows with the result beside its theory."""

import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis import dispersal, places
from velalign.analysis.observables import angle_distribution, msd
from velalign.analysis.uncertainty import mean_and_error
from velalign.base.errors import AccuracyWarning
from velalign.base.files import spreadsheet_text
from velalign.model import DEFAULT_REPLICAS, Model
from velalign.model.points import spelled
from velalign.theory import exact

ANGLE_BINS = 60
SETTLING = 5  # turnaround times, after which under 1% of the start is left


class SweepPoint(NamedTuple):
    """A model and its runs. `close` are those that are sampled closely, for the MSD."""

    model: Model
    runs: list[Path]
    close: list[Path]
    turnaround_time: float  # infinite where it was too long to measure, and 0 where there is none
    replicas: int | None  # in each run, if the config fixes that
    regions: Mapping[str, str]


def _diffusivity(point: SweepPoint) -> pd.DataFrame:
    model, time = point.model, point.turnaround_time
    if model.pattern.has_edge:
        return pd.DataFrame([{"status": f"closed {model.geometry}"}])
    if not time:
        return pd.DataFrame([{"status": "no turnaround"}])
    found, theory = dispersal.diffusivity(point.runs, time), exact.diffusivity(model)
    row = found._asdict() | {"status": "measured", "theory": theory.value if theory else None}
    if not theory and (wells := exact.wells(model)):
        row["theory"] = wells.diffusivity()
    if math.isnan(found.diffusivity):
        replicas = (point.replicas or DEFAULT_REPLICAS) * len(point.runs)
        needed = 2 * dispersal.SLOPE_TO * time * replicas
        row |= {"status": "lower bound", "time_needed": float(f"{needed:.2g}")}
    return pd.DataFrame([row])


def _displacements(runs: list[Path]) -> pd.DataFrame:
    table = msd(runs)
    along, error = mean_and_error(dispersal.msd_along(runs, table["lag"].to_numpy()))
    return table.assign(msd_along=along, msd_along_error=error)


def _msd(point: SweepPoint) -> pd.DataFrame:
    table, run = _displacements(point.close), storage.read_run(point.runs[0])
    if run.steps >= 2 * run.sample_steps:
        late = _displacements(point.runs)
        table = pd.concat([table[table["lag"] < 0.99 * late["lag"].min()], late])
    return table.assign(theory=exact.msd_along(point.model, table["lag"].to_numpy()))


def _angles(point: SweepPoint) -> pd.DataFrame:
    theory = exact.angle_density(point.model, np.linspace(-math.pi, math.pi, ANGLE_BINS + 1))
    return angle_distribution(point.runs, bins=ANGLE_BINS).assign(theory=theory)


def _drift(point: SweepPoint) -> pd.DataFrame:
    """As many cells start heading each way, so a drift takes a few turnarounds to build up."""
    run = storage.read_run(point.runs[0])
    settling = SETTLING * point.turnaround_time if point.model.has_two_times else 0.0
    skipped, row = max(settling - (run.burn_in or 0.0), 0.0), {"theory": exact.drift(point.model)}
    if skipped > run.steps * run.dt / 2:
        needed = float(f"{2.5 * skipped * run.n_replicas * len(point.runs):.2g}")
        warnings.warn(
            f"at {spelled(point.model)}, replicas end before the drift has settled, so none is "
            "given; raise the sweep's time, or lower its replicas",
            AccuracyWarning,
            stacklevel=2,
        )
        return pd.DataFrame([row | {"status": "not settled", "time_needed": needed}])
    return pd.DataFrame([places.drift(point.runs, after=skipped) | row | {"status": "measured"}])


def _regions(point: SweepPoint) -> pd.DataFrame:
    named = {spreadsheet_text(name): text for name, text in point.regions.items()}
    return places.region_table(point.runs, named).assign(status="measured")


def _with_interval(name: str) -> list[str]:
    return [name, f"{name}_ci_low", f"{name}_ci_high"]


# For each observable, the function that gives a point's rows, and their columns.
OBSERVABLES: dict[str, tuple[Callable[[SweepPoint], pd.DataFrame], list[str]]] = {
    "diffusivity": (_diffusivity, [*dispersal.Diffusivity._fields, "status", "time_needed"]),
    "msd": (_msd, ["lag", "msd", "error", "msd_along", "msd_along_error", "replicas"]),
    "angles": (_angles, ["theta", "density", "error", "replicas"]),
    "drift": (
        _drift,
        ["drift", "ci_low", "ci_high", *_with_interval("drift_x"), "status", "time_needed"],
    ),
    "occupancy": (lambda point: places.occupancy(point.runs), ["point", "x", "y", "occupancy"]),
    "regions": (
        _regions,
        [
            *("region", "share", "ci_low", "ci_high", "to", "hops"),
            *(*_with_interval("hop_rate"), *_with_interval("all_hops_rate"), "status"),
        ],
    ),
}
