"""One table of a study: that of its numbers, or that of one curve or map."""

from collections import defaultdict
from pathlib import Path

from velalign import storage
from velalign.model import Model
from velalign.observables import averages, catalogue
from velalign.observables.observable import Number, Tabulated
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import (
    FIXED_STEP,
    Point,
    number_table,
    own_table,
    read_result,
    warn_once,
)


def points_of(job: Job) -> dict[Model, Point]:
    """The job's inputs, by their model."""
    inputs: dict[Model, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for name in ("runs", "close_up"):
        for file in getattr(job.input, name):
            model = storage.read_run(Path(file).parent).model
            inputs[model][name].append(Path(file).parent)
    for model, fields in map(read_result, job.input.results):
        inputs[model]["results"].append(fields)
    return {model: Point(model, **own) for model, own in inputs.items()}


def main(job: Job) -> None:
    asked = job.params.table
    points = points_of(job)
    shared = {"settings": asked["settings"], "kinds": asked["kinds"]}
    if "observable" in asked:
        observable = catalogue()[asked["observable"]]
        assert isinstance(observable, Tabulated)
        table, doubts = own_table(
            [*points.values()], observable, regions=asked["regions"], **shared
        )
        bounds = 0
    else:
        own = {name: averages.average(name, text, "") for name, text in asked["averages"].items()}
        known = {name: it for name, it in (catalogue() | own).items() if isinstance(it, Number)}
        models = [Model.stored(settings) for settings in asked["models"]]
        table = number_table(
            [points.get(model, Point(model)) for model in models],
            [known[name] for name in asked["numbers"]],
            formulas=asked["averages"],
            theory=asked["theory"],
            **shared,
        )
        doubts = table["warnings"].tolist()
        statuses = table[[f"{name}_status" for name in asked["shown"]]]
        is_plain = table.get("method") == FIXED_STEP  # a measurement gives its own reason
        bounds = int(((statuses == "lower bound").any(axis=1) & is_plain).sum())
    job.write(points=table)
    warn_once(asked["key"], job.output.points, doubts, bounds)
