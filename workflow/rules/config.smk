# The validated config, the plan, the scripts, and `section` for a user's own part of the config.

import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import velalign
from velalign.base.errors import InputError
from velalign.pipeline import cost, handover
from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import split
from velalign.pipeline.plan import WorkflowPlan

IS_MODULE = __name__ not in (None, "snakemake.workflow")
IS_MAIN_PROCESS = getattr(workflow, "is_main_process", True)


def _root():
    """The folder that holds workflow/ and scripts/: a clone, or the package's copy of one."""
    beside_the_rules = Path(workflow.snakefile).absolute().parents[2]
    if (beside_the_rules / "scripts/simulate.py").is_file():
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
    if IS_MAIN_PROCESS:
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


def shipped_script(path):
    """A script that nothing stands in for, since a slip would throw away hours of simulation."""
    if HOME != ROOT and (HOME / path).is_file():
        tell(f"Warning: your {path} does not replace velalign's; rename it to silence this.")
    return ROOT / path


def _given_config():
    """Read the files afresh where possible: Snakemake's `config` has lost lines and repeated keys."""
    if IS_MODULE:
        return overlay([], config)
    flags = workflow.config_settings
    if (kept := handover.kept_config(flags.configfiles)) is not None:
        return overlay([], kept)
    # With --directory, the working folder's own comes before that beside the Snakefile.
    params = [file for file in (handover.PARAMS, HOME / handover.PARAMS) if file.exists()]
    from_directives = workflow.configfiles[len(flags.configfiles) :]
    tree, origins = overlay([*params[:1], *from_directives, *flags.configfiles], flags.config)
    # Snakemake passes these on in each job's command, which needs no inherited environment.
    flags.configfiles = [handover.keep_config(tree)]
    return tree, origins


@cache
@plain_messages()
def check_own_sections():
    """Once all rules are read, it is known which sections a user has declared."""
    if not IS_MAIN_PROCESS:
        return
    for name in own_sections.undeclared():
        tell(
            f'Warning: nothing checks the keys of `{name}:`; declare it with section("{name}", ...)'
        )


with plain_messages():
    SETTINGS, own_sections = split(*_given_config())
    plan = WorkflowPlan(SETTINGS, shipped_script("scripts/simulate.py"))
config = SETTINGS.model_dump() | own_sections.as_given()
section = plain_messages()(own_sections.declare)
handover.export_commands(plan.simulate_script)
if IS_MAIN_PROCESS:
    logger.info(cost.describe_grid(SETTINGS))
