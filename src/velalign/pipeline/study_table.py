"""A study's tables: one of its numbers, and one for each curve or map."""

import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from velalign import observables
from velalign.analysis.forecast import time_needed
from velalign.analysis.pooling import Pool
from velalign.base.errors import AccuracyWarning
from velalign.base.estimate import Estimate
from velalign.base.files import spreadsheet_text
from velalign.base.result import Result
from velalign.model import Model, points
from velalign.model.parameters import VARIABLES
from velalign.observables.observable import Number, Tabulated, as_table
from velalign.observables.order import one_cell_reversal_time
from velalign.observables.steady import NOT_SETTLED

if TYPE_CHECKING:
    import pandas as pd

ALL_CELLS = "all"
OF_MANY_CELLS = ("cells", "geometry", "pattern_radius", "attraction", "attraction_reach", "density")
EFFORT = ("method", "dt", "total_time", "replicas", "burn_in")
FURTHER = (
    *("study", "point", "confinement", "kind", "filling", *EFFORT, "step_bias", "time_needed"),
    *("one_cell_reversal_time", "settled", "warnings"),
    *("most_cells", "ci_low", "ci_high", "status", "theory", "cell_radius", "is_inner", "value"),
)
FIXED_STEP = "fixed step"


def result_columns() -> set[str]:
    """Every column that a study's tables can have, besides settings and what the user names."""
    own = (getattr(it, "columns", ()) for it in observables.catalogue().values())
    return set(FURTHER).union(*own)


class Point(NamedTuple):
    """A model, with the folders of its runs, and the fields of its fit or its measurements."""

    model: Model
    runs: Sequence[Path] = ()
    close_up: Sequence[Path] = ()
    results: Sequence[dict[str, Any]] = ()


def _setting_rows(models: Sequence[Model], stated: Sequence[str]) -> list[dict[str, Any]]:
    has_many = any(model.cells > 1 for model in models)
    also = [*(OF_MANY_CELLS if has_many else ()), *points.further_columns(models), *stated]
    also = [name for name in dict.fromkeys(also) if name not in ("confinement", "kind")]
    rows = [points.columns(model, also) for model in models]
    if has_many:
        for row, model in zip(rows, models, strict=True):
            row |= {"density": model.density or model.filling, "filling": model.filling}
    return rows


def _by_kind(kinds: Sequence[str]) -> list[tuple[str | None, dict[str, str]]]:
    """Each kind as a pool takes it, and as a table shows it."""
    named = [(None if it == ALL_CELLS else it, {"kind": spreadsheet_text(it)}) for it in kinds]
    return [*named] or [(None, {})]


def _stored(number: Number, of: str, fields: dict[str, Any]) -> Result | None:
    """What a fit or a measurement has to say of the number, whose name there is `of`."""
    status = ""
    if of == fields.get("of", "turnaround_time"):
        estimate = Estimate(
            fields["value" if "value" in fields else of], fields["ci_low"], fields["ci_high"]
        )
        status = fields.get("status", "")
    elif f"{of}_ci" in fields:
        estimate = Estimate.from_fields(fields, of)
    else:
        return None
    if estimate.status == "not measured":
        if of == "reversal_time" and not fields["ordered"]:
            status = "no order"
        elif "turnaround_up" in fields:
            status = "two times"
        elif not status:
            return None
    elif fields.get("n_tail", math.inf) < fields.get("min_events", 0):
        estimate = Estimate.at_least(estimate.ci_low)
        status = ""
    elif not fields.get("settled", True) and estimate.status != "lower bound":
        status = NOT_SETTLED
    details = {name: fields[name] for name in number.details if name in fields}
    return Result.from_estimate(estimate, status, **details)


def _effort_of_result(model: Model, fields: dict[str, Any]) -> dict[str, Any]:
    if "run" not in fields:
        return {name: fields.get(name) for name in (*EFFORT, "step_bias")} | {
            "replicas": fields.get("starts")
        }
    effort = {name: fields["run"][name] for name in ("dt", "burn_in")}
    if fields["n_tail"] < fields["min_events"]:
        effort["time_needed"] = time_needed(model, fields)
    return (
        effort
        | {name: fields[name] for name in ("total_time", "replicas")}
        | {"method": FIXED_STEP}
    )


def _effort_of_runs(pool: Pool) -> dict[str, Any]:
    return {
        "method": FIXED_STEP,
        "dt": pool.dt,
        "total_time": math.fsum(run.time for run in pool.runs),
        "replicas": pool.replicas,
        "burn_in": max(run.burn_in or 0.0 for run in pool.runs),
    }


def _number_row(
    point: Point, kind: str | None, numbers: Sequence[Number], formulas: Mapping[str, str]
) -> dict[str, Any]:
    """Each number comes from its own measurement, from another, or else from the runs."""
    results = [it for it in point.results if "run" in it or it["request"].get("kind") == kind]
    pool = Pool(point.runs, kind=kind) if point.runs else None
    row: dict[str, Any] = {}
    for number in numbers:
        of = formulas.get(number.name, number.name)
        found = None
        if number.objection(point.model):
            found = Result.from_estimate(Estimate(), "does not apply")
        for fields in sorted(results, key=lambda fields: fields.get("of") != of):
            found = found or _stored(number, of, fields)
        if not found and pool:
            found = observables.number(number, pool)
        found = found or Result.from_estimate(Estimate())
        estimate = Estimate(found.value) if found.status == NOT_SETTLED else found.estimate
        row |= estimate.columns(number.name) | {f"{number.name}_status": found.status}
        row |= {name: getattr(found, name) for name in number.details if hasattr(found, name)}
    effort = _effort_of_runs(pool) if pool else {}
    if results:
        effort |= _effort_of_result(point.model, results[0])
    doubts = [warning for fields in results for warning in fields.get("warnings", ())]
    doubts += map(str, pool.doubts if pool else ())
    is_settled = NOT_SETTLED not in row.values()
    return effort | row | {"settled": is_settled, "warnings": " | ".join(dict.fromkeys(doubts))}


def number_table(
    study: Sequence[Point],
    numbers: Sequence[Number],
    *,
    settings: Sequence[str] = (),
    kinds: Sequence[str] = (),
    formulas: Mapping[str, str] = {},
    theory: Mapping[str, str] = {},
) -> "pd.DataFrame":
    """A row for each point and kind, with each number's value, interval, status and theory.

    Args:
        settings: Columns to have besides those that the models need.
        kinds: The kinds of cell, each of which gets its own rows.
        formulas: The formula of each number that is an average, by its name.
        theory: The user's own theory for any number, by its name.
    """
    rows = []
    models = [point.model for point in study]
    for point, own in zip(study, _setting_rows(models, settings), strict=True):
        exact = {
            f"{number.name}_theory": observables.theory(
                number.name, point.model, theory.get(number.name)
            )
            for number in numbers
            if number.theory or number.name in theory
        }
        if any(number.name == "reversal_time" for number in numbers):
            exact["one_cell_reversal_time"] = one_cell_reversal_time(point.model)
        for kind, named in _by_kind(kinds):
            rows.append(own | named | _number_row(point, kind, numbers, formulas) | exact)
    import pandas as pd  # which would slow every start of Snakemake

    table = pd.DataFrame(rows)
    of_numbers = [column for number in numbers for column in number.columns if column in table]
    first = [*own, *named, *of_numbers]
    return table[[*dict.fromkeys([*first, *table.columns.drop("warnings"), "warnings"])]]


def own_table(
    study: Sequence[Point],
    observable: Tabulated,
    *,
    settings: Sequence[str] = (),
    kinds: Sequence[str] = (),
    regions: Mapping[str, str] = {},
) -> tuple["pd.DataFrame", list[str]]:
    """The rows of a curve or a map for each point and kind, and the warnings of each of those."""
    import pandas as pd

    tables: list[pd.DataFrame] = []
    doubts = []
    named_regions = {spreadsheet_text(name): text for name, text in regions.items()}
    models = [point.model for point in study]
    for point, own in zip(study, _setting_rows(models, settings), strict=True):
        for kind, named in _by_kind(kinds):
            pool = Pool(point.runs, kind=kind, regions=named_regions, close_up=point.close_up)
            found = observables.columns(observable, pool)
            shown = {setting_column(name, observable): value for name, value in own.items()}
            tables.append(
                as_table({"point": len(tables), **shown, **named, "dt": pool.dt, **found})
            )
            doubts.append(" | ".join(map(str, pool.doubts)))
    return pd.concat(tables, ignore_index=True), doubts


def setting_column(name: str, observable: Tabulated) -> str:
    """A setting's name in an observable's own table, where `density` may be p(θ)."""
    return f"cell_{name}" if name in observable.columns else name


def read_table(path: Path) -> "pd.DataFrame":
    """One of these tables. A name such as NA or 1e3 stays as it was typed."""
    import pandas as pd

    as_text = dict.fromkeys(("study", "kind", "region", "to", *VARIABLES), str)
    return pd.read_csv(path, dtype=as_text, keep_default_na=False, na_values=[""])


def read_result(path: Path) -> tuple[Model, dict[str, Any]]:
    """The model and the fields of a file from `fits` or `measurements`."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    return Model.stored((fields.get("run") or fields["request"])["model"]), fields


def warn_once(key: str, file: Path, doubts: Iterable[str], bounds: int = 0) -> None:
    """A line for the study under `key`, however many of the points in its `file` are in doubt."""
    doubts = list(doubts)
    of_all = f"of {len(doubts)} points in {file}"
    if bounds:
        advice = f"raise {key}.time, or set {key}.error"
        message = f"{key}: {bounds} {of_all} gave only a lower bound; {advice}"
        warnings.warn(AccuracyWarning(message, "lower bound"), stacklevel=2)
    if given := [doubt for doubt in doubts if doubt]:
        first = given[0].partition(" | ")[0]
        message = f"{key}: {len(given)} {of_all} have a warning. The first is that {first}"
        warnings.warn(AccuracyWarning(message), stacklevel=2)
