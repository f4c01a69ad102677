# What rules are written with: runs, fits, measurements, step, table and figure.

import re

from pydantic import RootModel
from pydantic_core import to_jsonable_python

from velalign.pipeline.config.experiments import analysis_key
from velalign.pipeline import naming, stock
from velalign.pipeline.steps import Step, flat
from velalign.pipeline.timers import limit_timers

RESULTS, FIGURES = Path(SETTINGS.output.results), Path(SETTINGS.output.figures)
TABLES, LOGS = RESULTS / "tables", RESULTS / "logs"
KAPPA, SEEDS = SETTINGS.simulation.kappa, SETTINGS.simulation.seeds
REDRAW = SETTINGS.redraw
REPORTING = "--report-after-run" not in sys.argv and any(
    re.fullmatch(r"--report(er)?(=.*)?", argument) for argument in sys.argv
)
ENVIRONMENT = str(ROOT / "environment.yml")

# Errors and warnings go to the terminal as well as the log.
LOGGED = "2>&1 >>{log:q} | tee -a {log:q} >&2"
STEP = f'"$VELALIGN_PYTHON" -P -m velalign.pipeline.job {{input.job:q}} {LOGGED}'
SIMULATE = (
    f'"$VELALIGN_PYTHON" -P "$VELALIGN_SIMULATE" {{params.run:q}} {{output.trajectory:q}} {LOGGED}'
)

runs, fits, measurements = map(plain_messages(), (plan.runs, plan.fits, plan.measurements))


def in_report(path, caption, category):
    text = ROOT / "workflow" / "report" / f"{caption}.rst"
    described = {"caption": str(text)} if text.exists() else {}
    return report(str(path), category=category, labels={"file": path.name}, **described)


def table(name):
    return in_report(TABLES / f"{name}.csv", "table", "Tables")


def figure(name, category="Own figures", caption=None):
    png = in_report(FIGURES / f"{name}.png", caption or name, category)
    others = ["pdf", "svg"] if SETTINGS.output.svg else ["pdf"]
    return {"png": png} | {kind: str(FIGURES / f"{name}.{kind}") for kind in others}


def _filled(item, wildcards):
    """An input, output or param of a rule, for one job."""
    if callable(item):
        return to_jsonable_python(item(wildcards))
    if isinstance(item, list):
        return [_filled(part, wildcards) for part in item]
    if isinstance(item, str):
        pattern = r"\{(\w+)(,([^{}]|\{[\d,]+\})*)?\}"
        return re.sub(pattern, lambda found: wildcards[found[1]], str(item))
    return to_jsonable_python(item)


def _described(owner, script, wildcards):
    given = owner.input, owner.output, owner.params
    for part in given:
        if sum(len(it) if isinstance(it, list) else 1 for _, it in part.items()) < len(part):
            raise InputError(f"rule {owner.name} uses step(), so name each input, output and param")
    inputs, outputs, params = (
        {name: _filled(item, wildcards) for name, item in part.items() if name != "job"}
        for part in given
    )
    for name in inputs:  # a module's prefix is not yet on what a function returns
        if callable(owner.input.get(name)) and hasattr(owner, "apply_path_modifier"):
            inputs[name] = owner.apply_path_modifier(inputs[name], owner.input_modifier, "input")
    if "pdf" in outputs:
        params["style"] = SETTINGS.output.model_dump(exclude={"results", "figures"})
    return Step(str(find_script(script)), inputs, outputs, params)


def step(script):
    """The input `job` of a rule whose command is STEP. It runs `main(job)` of the script.

    It is a file that describes the job, and that looks changed whenever the outputs are not what
    this code would make from these inputs and params. See velalign/pipeline/steps.py.
    """

    @plain_messages()
    def job_file(wildcards):
        check_own_sections()
        owner, *others = [each for each in workflow.rules if each.input.get("job") is job_file]
        if others:
            raise InputError(f"rule {others[0].name} needs an input job=step(...) of its own")
        job = _described(owner, script, wildcards)
        if REDRAW and "pdf" not in job.output:
            return "(with redraw, only figures are made)"  # so Snakemake takes the outputs as given
        due = not job.is_current()
        if due and REPORTING:
            raise InputError(
                f"{flat(job.output)[0]} was not made by this config and code, so a report would "
                "misdescribe it; make it first, or give --report the --configfile that made it"
            )
        return local(job.post(due=True)) if due else ancient(local(job.post(due=False)))

    return job_file


def planned(things, pattern, wildcards):
    """The run, fit or measurement that a job's wildcards name."""
    with plain_messages():
        check_own_sections()
        if (name := pattern.format(**wildcards)) not in things:
            raise InputError(f"no rule asks for {name} with this config and code; start again")
    return things[name]


def planned_run(wildcards):
    return planned(plan.run_named, naming.RUN, wildcards)


def planned_request(wildcards):
    return planned(plan.request_named, naming.POINT, wildcards)


def list_stored_runs():
    if (RESULTS / "runs").is_dir():
        with plain_messages():
            stock.list_runs(RESULTS, plan.run_named)


class Verbatim(RootModel):
    """A param that holds users' text. Snakemake's report pastes params into a <script> unescaped."""

    def __repr__(self):
        return repr(self.root).replace("<", "&lt;")

    __str__ = __repr__


def analysis_of(condition, replicate):
    return SETTINGS.experiments[condition].analyses()[replicate]


@plain_messages()
def track_checksums(condition, replicate):
    """Users' files are params, since Snakemake reads {this} and <that> in an input's name."""
    return analysis_of(condition, replicate).checksums(analysis_key(condition, replicate))
