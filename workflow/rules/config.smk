# The validated config, the plan, the scripts, and `section` for a user's own part of the config.

import os
import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import velalign
from velalign.base.errors import InputError
from velalign.pipeline import cost, query
from velalign.pipeline.adapter import Snakemake
from velalign.pipeline.config.loading import as_typed, overlay
from velalign.pipeline.config.own import split
from velalign.pipeline.plan import WorkflowPlan

IS_MODULE = __name__ not in (None, "snakemake.workflow")
SNAKEMAKE = Snakemake(workflow)


def _root():
    """The folder that holds workflow/ and scripts/: a clone, or the package's copy of one."""
    beside_the_rules = Path(workflow.snakefile).absolute().parents[2]
    if (beside_the_rules / "scripts/fit_turnaround.py").is_file():
        return beside_the_rules
    return Path(velalign.SNAKEFILE).parents[1]  # the rules came from a URL, as with snakedeploy


def _home():
    """The folder of the Snakefile that includes this workflow."""
    if IS_MODULE or Path(workflow.basedir) == ROOT / "workflow":
        return ROOT
    return Path(workflow.basedir).absolute()


ROOT = _root()
HOME = _home()


@cache
def tell(text):
    """Show a message once, and not again in each job."""
    if SNAKEMAKE.is_main_process:
        logger.warning(text)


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
        tell(f"Warning: {caution.message}")


@cache
def find_script(path):
    """A step's script, and the folders that it may import from.

    A file beside the user's Snakefile stands in for velalign's of the same name, and can still
    import the helpers that lie beside the original.
    """
    shipped, copy = ROOT / path, HOME / path
    if not shipped.is_file():
        own = Path(workflow.basedir).absolute() / path
        if not own.is_file():
            raise InputError(f"there is no script {own}")
        return str(own), [str(own.parent)]
    if copy == shipped or not copy.is_file():
        return str(shipped), [str(shipped.parent)]
    tell(f"Your {path} stands in for velalign's script of that name.")
    return str(copy), [str(copy.parent), str(shipped.parent)]


def _given_config():
    """Read the files afresh: Snakemake's `config` has lost lines, repeated keys and spellings."""
    files, overrides = SNAKEMAKE.config_sources()
    if IS_MODULE:
        return overlay([], as_typed(config, files))
    if (submitted := SNAKEMAKE.submitted_config()) is not None:
        return overlay([], submitted)
    # With --directory, the working folder's own comes before that beside the Snakefile.
    params = [file for file in (query.PARAMS, HOME / query.PARAMS) if file.exists()]
    tree, origins = overlay([*params[:1], *files], overrides)
    SNAKEMAKE.submit_config(tree)
    return tree, origins


@cache
@plain_messages()
def check_own_sections():
    """Once all rules are read, it is known which sections a user has declared."""
    if not SNAKEMAKE.is_main_process:
        return
    for name in own_sections.undeclared():
        tell(
            f'Warning: nothing checks the keys of `{name}:`; declare it with section("{name}", ...)'
        )


with plain_messages():
    _tree, _origins = _given_config()
    SETTINGS, own_sections = split(_tree, _origins)
plan = WorkflowPlan(SETTINGS)
config = SETTINGS.model_dump() | own_sections.as_given()
section = plain_messages()(own_sections.declare)
query.answer_at_exit(plan, _tree, own_sections, SNAKEMAKE)
# Snakemake reruns a job whose command changes, so commands name the interpreter by a variable.
os.environ.update(VELALIGN_PYTHON=sys.executable)
if SNAKEMAKE.is_main_process:
    logger.info(cost.describe_grid(SETTINGS))
