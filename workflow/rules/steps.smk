# `step`, which joins a rule to a script and to the receipts of velalign/pipeline/steps.py.

from velalign.pipeline.adapter import job_of
from velalign.pipeline.steps import Step, flat

REPORTING = SNAKEMAKE.is_reporting
_rule_of = cache(SNAKEMAKE.rule_with_job)


def _described(owner, script, wildcards):
    inputs, outputs, params = job_of(owner, wildcards)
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
                SNAKEMAKE.force(outputs)
        return ancient(local(job.post()))

    return job_file


def files_behind(paths):
    """All that steps make on the way to `paths`, but for the fits of points."""
    given = [plan.results / folder for folder in ("runs", "fits", "measurements")]
    return SNAKEMAKE.files_behind(paths, given)
