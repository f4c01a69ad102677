# What the cells did, and τ, for each condition under `experiments:`, and the conditions compared.

from velalign.pipeline.config.experiments import references

# The (condition, replicate) of each analysis, by its folder. Without replicates, the second is "".
ANALYSES = {
    "/".join(map(naming.folder_name, [name, replicate] if replicate else [name])): (name, replicate)
    for name, condition in SETTINGS.experiments.items()
    for replicate in condition.analyses()
}
LABELS = {
    "conditions": {name: each.label or name for name, each in SETTINGS.experiments.items()},
    "confined": SETTINGS.comparison.confined_label or "confined",
    "free": SETTINGS.comparison.free_label or "free",
}
EXPERIMENT = RESULTS / "experiments" / "{name}"


use rule local_step as experiment with:
    input:
        job=step("scripts/experiments/experiment.py"),
    output:
        estimates=EXPERIMENT / "estimates.csv",
        curves=EXPERIMENT / "curves.csv",
        correlation=EXPERIMENT / "correlation.csv",
        per_track=EXPERIMENT / "per_track.csv",
        warnings=EXPERIMENT / "warnings.csv",
        summary=EXPERIMENT / "summary.json",
        page=report(
            str(EXPERIMENT / "report.html"),
            caption="../report/experiment.rst",
            category="Experiments",
            labels={"file": "{name}.html"},
        ),
    log:
        LOGS / "experiment/{name}.log",
    params:
        names=lambda wildcards: Verbatim(ANALYSES[wildcards.name]),
        options=lambda wildcards: Verbatim(analysis_of(*ANALYSES[wildcards.name]).model_dump()),
        tracks=lambda wildcards: Verbatim(track_checksums(*ANALYSES[wildcards.name])),


use rule local_step as experiments_table with:
    input:
        summaries=expand(rules.experiment.output.summary, name=list(ANALYSES)),
        curves=expand(rules.experiment.output.curves, name=list(ANALYSES)),
        per_track=expand(rules.experiment.output.per_track, name=list(ANALYSES)),
        job=step("scripts/experiments/experiments_table.py"),
    output:
        estimates=table("experiments"),
        replicates=table("replicates"),
        comparisons=table("comparisons"),
        surfaces=table("surfaces"),
        curves=table("experiment_curves"),
        cells=table("experiment_cells"),
    log:
        LOGS / "experiments_table.log",
    params:
        names=lambda wildcards: Verbatim(list(ANALYSES.values())),
        against=lambda wildcards: Verbatim(references(SETTINGS.experiments)),


use rule local_step as experiments_figure with:
    input:
        curves=rules.experiments_table.output.curves,
        job=step("scripts/experiments/experiments_figure.py"),
    output:
        **figure("experiments", "Experiments"),
    log:
        LOGS / "experiments_figure.log",
    params:
        labels=lambda wildcards: Verbatim(LABELS),


use rule local_step as comparisons_figure with:
    input:
        **rules.experiments_table.output,
        job=step("scripts/experiments/comparisons_figure.py"),
    output:
        **figure("comparisons", "Experiments"),
    log:
        LOGS / "comparisons_figure.log",
    params:
        labels=lambda wildcards: Verbatim(LABELS),
        show=lambda wildcards: Verbatim(SETTINGS.comparison.show),


rule experiments:
    """A page for each condition or replicate, all conditions side by side, and their ratios."""
    input:
        expand(rules.experiment.output, name=list(ANALYSES)),
        rules.experiments_figure.output if ANALYSES else [],
        rules.comparisons_figure.output if ANALYSES else [],


use rule local_step as comparison_check with:
    """False positives and power of the comparisons, on lifelike experiments."""
    input:
        job=step("scripts/experiments/comparison_check.py"),
    output:
        shares=table("comparison_check"),
    log:
        LOGS / "comparison_check.log",
    params:
        **SETTINGS.comparison_check.model_dump(),


use rule local_step as design_check with:
    """The power that one plan of `velalign design` promises, on fresh experiments."""
    input:
        job=step("scripts/experiments/design_check.py"),
    output:
        powers=table("design_check"),
    log:
        LOGS / "design_check.log",
    params:
        options=SETTINGS.design_check.model_dump(),
