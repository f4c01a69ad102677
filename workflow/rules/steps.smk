# `step`, which joins a rule to a script and to the receipts of velalign/pipeline/steps.py.

import re

from pydantic_core import to_jsonable_python
from snakemake.iocontainers import Wildcards

from velalign.pipeline.progress import target_progress
from velalign.pipeline.steps import Step, flat

REPORTING = "--report-after-run" not in sys.argv and any(
    re.fullmatch(r"--report(er)?(=.*)?", argument) for argument in sys.argv
)
_WILDCARD = re.compile(r"\{(\w+)(,([^{}]|\{[\d,]+\})*)?\}")


def _filled(item, wildcards):
    """An input, output or param of a rule, for one job."""
    if callable(item):
        return to_jsonable_python(item(wildcards))
    if isinstance(item, list):
        return [_filled(part, wildcards) for part in item]
    if isinstance(item, str):
        return _WILDCARD.sub(lambda found: wildcards[found[1]], str(item))
    return to_jsonable_python(item)


@cache
def _rule_of(job_file):
    owner, *others = [each for each in workflow.rules if each.input.get("job") is job_file]
    if others:
        raise InputError(f"rule {others[0].name} needs an input job=step(...) of its own")
    for part in (owner.input, owner.output, owner.params):
        lists = [item for _, item in part.items() if isinstance(item, list)]
        named = len(part.keys()) - len(lists) + sum(map(len, lists))
        if named < len(part):
            raise InputError(f"rule {owner.name} uses step(), so name each input, output and param")
    return owner


def _described(owner, script, wildcards):
    inputs, outputs, params = (
        {name: _filled(item, wildcards) for name, item in part.items() if name != "job"}
        for part in (owner.input, owner.output, owner.params)
    )
    for name in inputs:  # a module's prefix is not yet on what a function returns
        if callable(owner.input.get(name)) and hasattr(owner, "apply_path_modifier"):
            inputs[name] = owner.apply_path_modifier(inputs[name], owner.input_modifier, "input")
    if "pdf" in outputs:
        params["style"] = SETTINGS.output.model_dump(exclude={"results", "figures"})
    settings_of_runs = plan.settings_of_runs(flat(inputs))
    return Step(
        *find_script(script), str(ROOT / "scripts"), inputs, outputs, params, settings_of_runs
    )


def _check_tables_exist(job):
    """Snakemake would take a figure for finished, if no rule can make its missing input."""
    for path in flat(job.input):
        if not Path(path).exists():
            raise InputError(
                f"{path} is missing, so {job.output['pdf']} cannot be redrawn; "
                "run without redraw to make it, or name other targets"
            )


def step(script):
    """The input `job` of a rule whose command is STEP. It runs `main(job)` of the script.

    It is a file that describes the job. The job is forced to run if its outputs are not what this
    code would make from these inputs and params.
    """

    @plain_messages()
    def job_file(wildcards):
        check_own_sections()
        owner = _rule_of(job_file)
        if SETTINGS.redraw and "pdf" not in owner.output.keys():
            return "(with redraw, only figures are made)"  # so Snakemake takes the outputs as given
        job = _described(owner, script, wildcards)
        if SETTINGS.redraw:
            _check_tables_exist(job)
        if not job.is_current():
            outputs = flat(job.output)
            if REPORTING:
                raise InputError(
                    f"{outputs[0]} was not made by this config and code, so a report would "
                    "misdescribe it; make it first, or give --report the --configfile that made it"
                )
            if any(Path(path).exists() for path in outputs):
                workflow.dag.forcefiles.update(outputs)  # as --forcerun does
        return ancient(local(job.post()))

    job_file.script = script
    return job_file


def steps_behind(paths, leaving_out=()):
    """The steps that make `paths`, each after those that make its inputs.

    Files in the folders `leaving_out` are taken as given, as are runs.
    """
    owners = [each for each in workflow.rules if hasattr(each.input.get("job"), "script")]
    with_wildcards = [each for each in owners if each.has_wildcards()]
    owner_of = {
        str(path): each for each in owners if not each.has_wildcards() for path in each.output
    }
    given = tuple(f"{folder}/" for folder in (plan.results / "runs", *leaving_out))
    steps, seen = [], set()

    def visit(path):
        if path in seen or path.startswith(given):
            return
        owner = owner_of.get(path) or next(
            (it for it in with_wildcards if it.is_producer(path)), None
        )
        if owner:
            wildcards = Wildcards(fromdict=owner.get_wildcards(path))
            job = _described(owner, owner.input.job.script, wildcards)
            seen.update(flat(job.output))
            for needed in flat(job.input):
                visit(needed)
            steps.append(job)

    for path in paths:
        if isinstance(path, str):  # and not an input function
            visit(str(path))
    return steps


def files_behind(paths):
    """All that steps make on the way to `paths`, but for the fits and measurements of points."""
    steps = steps_behind(paths, [plan.results / "fits", plan.results / "measurements"])
    return sorted(path for job in steps for path in flat(job.output))


def _progress_of_targets():
    """For `velalign cost`."""
    progress = {}
    for target in dict.fromkeys(["paper", "sweep", "extras", *plan.names_of_target]):
        measured = plan.names_of_target[target] & plan.request_named.keys()
        paths = [plan.measurement_file(name) for name in measured]
        if plan.names_of_target[target] and workflow.is_rule(target):
            paths += [*workflow.get_rule(target).input, *workflow.get_rule(target).output]
        progress[target] = target_progress(plan, target, steps_behind(paths))
    return progress


handover.answer_at_exit(plan, own_sections, _progress_of_targets)
