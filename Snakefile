# Camley and Rappel (2014), from simulation to figures. Parameters are in config/params.yaml.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/extras.smk"
include: "workflow/rules/experiments.smk"


report: "workflow/report/workflow.rst"


# On a cluster only simulations are worth a place in the queue.
workflow.localrules(*(each.name for each in workflow.rules if each.name != "simulate"))


onstart:
    record_queued_runs()
    lighten_local_scheduler()


rule all:
    """The paper, the sweep, and any experiments."""
    default_target: True
    input:
        rules.paper.input,
        rules.sweep.input,
        rules.experiments.input,
        rules.extras.input if report_has_extras() else [],
