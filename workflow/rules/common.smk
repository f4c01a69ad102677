# The validated config, the plan made from it, and what the rules share.

import json
import shlex
import sys
import warnings
from pathlib import Path

from velalign.cli.output import plain_errors
from velalign.config.loading import load_config
from velalign.errors import InputError
from velalign.files import write_text
from velalign.model import Run
from velalign.pipeline import cost
from velalign.pipeline.naming import folder_name
from velalign.pipeline.studies import (
    CLAIM_TABLES,
    EXTRA_FIGURES,
    PAPER_FIGURES,
    inference_cases,
    make_plan,
)

HERE = Path(workflow.main_snakefile).absolute().parent


def checked_plan():
    """Read the files afresh, as Snakemake's own `config` has already lost any repeated key."""
    given = workflow.config_settings
    try:
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always")
            files = [HERE / "config" / "params.yaml", *given.configfiles]
            plan = make_plan(load_config(files, given.config))
    except InputError as error:
        sys.exit(f"The config cannot be used.\n{error}")  # an exception would print a traceback
    if not workflow.remote_exec:
        logger.info(cost.describe_grid(plan))
        for caution in sorted({str(caution.message) for caution in cautions}):
            logger.warning(f"Warning: {caution}")
        with plain_errors():
            plan.write_settings()
    return plan


plan = checked_plan()
config.update(plan.config.model_dump())

RESULTS = plan.results
TABLES, LOGS = RESULTS / "tables", RESULTS / "logs"
FIGURES = Path(plan.config.output.figures)
QUEUED_RUNS = RESULTS / "settings" / "queued_runs.json"
ENVIRONMENT = str(HERE / "environment.yml")

# Commands use the interpreter that runs Snakemake. Errors go to the terminal as well as the log.
SCRIPT = f"{shlex.quote(sys.executable)} {{params.script:q}}"
LOGGED = "2>&1 >>{log:q} | tee -a {log:q} >&2"
STEP = (
    f"{shlex.quote(sys.executable)} {{input.script:q}} {{input.settings:q}} "
    f"--tables {{input.tables:q}} --out {{output:q}} {LOGGED}"
)


def script(name):
    path = HERE / "scripts" / f"{name}.py"
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def step(name, *tables, program=None):
    """A step's inputs: its script, its settings, the runs and fits in the plan, and `tables`."""
    return {
        "script": script(program or name),
        "settings": str(plan.settings_file(name)),
        "data": plan.step_inputs(name),
        "tables": [str(TABLES / f"{table}.csv") for table in tables],
    }


def in_report(path, caption, category):
    caption = str(HERE / "workflow" / "report" / f"{caption}.rst")
    return report(str(path), caption=caption, category=category, labels={"file": path.name})


def tables(*names):
    return [in_report(TABLES / f"{name}.csv", "table", "Tables") for name in names]


def figure(name, category):
    return [in_report(FIGURES / f"{name}.png", name, category), str(FIGURES / f"{name}.pdf")]


def figure_files(*names):
    return [str(FIGURES / f"{name}.{kind}") for name in names for kind in ("png", "pdf")]


def record_queued_runs():
    if not workflow.local_exec:
        runs = {name: run.to_json() for name, run in plan.runs.items()}
        with plain_errors():
            write_text(QUEUED_RUNS, json.dumps(runs))


def lighten_local_scheduler():
    """Keep Snakemake 9.27's own work from filling a core."""
    if workflow.local_exec:
        scheduler = workflow.scheduler
        scheduler.job_rate_limiter = None  # it leaks a repeating timer for each finished job
        # Otherwise every waiting job is weighed again whenever one finishes.
        scheduler.subsample = scheduler.subsample or max(100, 2 * workflow.cores)


def planned_run(wildcards):
    """A cluster job reads the config again when it starts, by when it may have been edited."""
    if wildcards.run in plan.runs:
        return plan.runs[wildcards.run]
    queued = json.loads(QUEUED_RUNS.read_text()) if workflow.remote_exec else {}
    if wildcards.run not in queued:
        raise WorkflowError(f"The config no longer asks for {wildcards.run}; start the run again.")
    return Run.from_dict(json.loads(queued[wildcards.run]))


def report_has_extras():
    """`snakemake --report` covers the extras too, once they have been made."""
    reporting = any(argument.startswith("--report") for argument in sys.argv)
    steps = ("claims", *EXTRA_FIGURES)
    return reporting and all(map(plan.is_current, steps)) and (RESULTS / "claims.html").exists()
