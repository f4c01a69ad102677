# What rules are written with: runs, fits, measurements, table and figure.

import re

from pydantic import RootModel

from velalign.pipeline import naming, stored
from velalign.pipeline.config.experiments import analysis_key

RESULTS, FIGURES = Path(SETTINGS.output.results), Path(SETTINGS.output.figures)
TABLES, LOGS = RESULTS / "tables", RESULTS / "logs"
KAPPA, SEEDS = SETTINGS.simulation.kappa, SETTINGS.simulation.seeds
REDRAW = SETTINGS.redraw
ENVIRONMENT = str(ROOT / "environment.yml")

# Errors and warnings go to the terminal as well as the log.
LOGGED = "2>&1 >>{log:q} | tee -a {log:q} >&2"
STEP = f'"$VELALIGN_PYTHON" -P -m velalign.pipeline.job {{input.job:q}} {{threads}} {LOGGED}'

runs, fits, measurements = map(plain_messages(), (plan.runs, plan.fits, plan.measurements))


def in_report(path, caption, category):
    """An output that `snakemake --report` shows, with workflow/report/CAPTION.rst if that exists."""
    text = ROOT / "workflow" / "report" / f"{caption}.rst"
    described = {}
    if text.exists():
        described["caption"] = str(text)
    return report(str(path), category=category, labels={"file": path.name}, **described)


def table(name):
    """The output for a table in the configured folder."""
    return in_report(TABLES / f"{name}.csv", "table", "Tables")


def figure(name, category="Own figures", caption=None):
    """The named outputs for a figure: `png`, `pdf`, and `svg` if the config asks for it."""
    outputs = {"png": in_report(FIGURES / f"{name}.png", caption or name, category)}
    outputs["pdf"] = str(FIGURES / f"{name}.pdf")
    if SETTINGS.output.svg:
        outputs["svg"] = str(FIGURES / f"{name}.svg")
    return outputs


def planned(things, pattern, wildcards):
    """The name of the run, fit or measurement that a job's wildcards give, if it is in `things`."""
    check_own_sections()
    name = pattern.format(**wildcards)
    if name not in things:
        with plain_messages():
            raise InputError(f"no rule asks for {name} with this config and code; start again")
    return name


def list_stored_runs():
    with plain_messages():
        stored.list_runs(RESULTS)


class Verbatim(RootModel):
    """A param that holds users' text. Snakemake's report pastes params into a <script> unescaped."""

    def __repr__(self):
        return repr(self.root).replace("<", "&lt;")

    __str__ = __repr__


def any_of(names):
    """The constraint on a wildcard that stands for these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def files_of_studies(studies):
    """Their tables, figures and movies."""
    files = []
    for study in studies:
        for sheet in study.sheets:
            files.append(str(TABLES / f"{sheet.table_name}.csv"))
            if sheet.figure_name:
                files += figure(sheet.figure_name).values()
        if not REDRAW:
            files += [str(FIGURES / f"{name}.gif") for name in study.movies]
    return list(map(str, files))


def analysis_of(condition, replicate):
    return SETTINGS.experiments[condition].analyses()[replicate]


@plain_messages()
def track_checksums(condition, replicate):
    """Users' files are params, since Snakemake reads {this} and <that> in an input's name."""
    if REDRAW:  # which needs only the tables
        return {}
    return analysis_of(condition, replicate).checksums(analysis_key(condition, replicate))
