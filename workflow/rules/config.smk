# The validated config, the plan, and `section` for a user's own part of the config.

import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import split
from velalign.base.errors import InputError
from velalign.pipeline import cost, handover
from velalign.pipeline.plan import WorkflowPlan

ROOT = Path(workflow.snakefile).absolute().parents[2]  # a clone, or the package's copy of one
IS_MODULE = __name__ not in (None, "snakemake.workflow")
HOME = ROOT if IS_MODULE or Path(workflow.basedir) == ROOT / "workflow" else Path(workflow.basedir)
IS_MAIN_PROCESS = getattr(workflow, "is_main_process", True)


@cache
def _caution(text):
    if IS_MAIN_PROCESS:
        logger.warning(f"Warning: {text}")


@contextmanager
def plain_messages():
    """Exit on bad input, since Snakemake would show an exception with its traceback."""
    try:
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", UserWarning)
            yield
    except (InputError, OSError) as error:
        sys.exit(f"The workflow cannot start.\n{error}")
    for caution in cautions:
        _caution(str(caution.message))


def find_script(path):
    """A file beside the user's Snakefile stands in for velalign's of the same name."""
    for folder in (HOME, Path(workflow.basedir) if not (ROOT / path).exists() else ROOT):
        if (folder / path).is_file():
            return (folder / path).absolute()
    raise InputError(f"there is no script {HOME / path}")


def _given_config():
    """Read the files afresh where possible: Snakemake's `config` has lost lines and repeated keys."""
    if IS_MODULE:
        return overlay([], config)
    if kept := not IS_MAIN_PROCESS and handover.kept_config():
        return overlay([], kept)
    try:
        flags = workflow.config_settings
        files = [*workflow.configfiles[len(flags.configfiles) :], *flags.configfiles]
        overrides = flags.config
    except AttributeError:
        files, overrides = [], config
    tree, origins = overlay([*filter(Path.exists, [HOME / handover.PARAMS]), *files], overrides)
    handover.keep_config(tree)
    return tree, origins


@cache
def check_own_sections():
    """Once all rules are read, it is known which sections a user has declared."""
    for name in _own.undeclared() if IS_MAIN_PROCESS else []:
        _caution(f'nothing checks the keys of `{name}:`; declare it with section("{name}", ...)')


with plain_messages():
    SETTINGS, _own = split(*_given_config())
    plan = WorkflowPlan(SETTINGS, find_script("scripts/simulate.py"))
config = SETTINGS.model_dump() | _own.as_given()
section = plain_messages()(_own.declare)
handover.export_commands(plan.simulate_script)
handover.report_at_exit(plan, _own)
if IS_MAIN_PROCESS:
    logger.info(cost.describe_grid(SETTINGS))
