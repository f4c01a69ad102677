"""One figure of a study: that of its numbers, or that of one curve or map."""

from velalign.observables import averages, catalogue
from velalign.observables.observable import Number, Tabulated
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_table, setting_column
from velalign.plotting.study import number_figure, own_figure


def main(job: Job) -> None:
    asked = job.params.figure
    points = read_table(job.input.points)
    if "observable" in asked:
        observable = catalogue()[asked["observable"]]
        assert isinstance(observable, Tabulated)
        settings = [setting_column(name, observable) for name in asked["settings"]]
        figure = own_figure(points, observable, settings, asked["axes"])
    else:
        own = {name: averages.average(name, text, "") for name, text in asked["averages"].items()}
        known = {name: it for name, it in (catalogue() | own).items() if isinstance(it, Number)}
        theory = read_table(job.input.theory[0]) if job.input.theory else None
        numbers = [known[name] for name in asked["shown"]]
        figure = number_figure(points, numbers, asked["settings"], asked["axes"], theory)
    save_figure(job, figure)
