# τ from the cell tracks of each condition under `experiments:` in the config.

CONDITIONS = {naming.folder_name(name): name for name in SETTINGS.experiments}
EXPERIMENT = RESULTS / "experiments" / "{name}"


rule experiment:
    input:
        job=step("scripts/experiments/experiment.py"),
    output:
        estimates=EXPERIMENT / "estimates.csv",
        summary=EXPERIMENT / "summary.json",
        page=report(
            str(EXPERIMENT / "report.html"),
            caption="../report/experiment.rst",
            category="Experiments",
            labels={"file": "{name}.html"},
        ),
    log:
        LOGS / "experiment/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        title=lambda wildcards: CONDITIONS[wildcards.name],
        options=lambda wildcards: dict(SETTINGS.experiments[CONDITIONS[wildcards.name]]),
        tracks=lambda wildcards: track_checksums(CONDITIONS[wildcards.name]),
    shell:
        STEP


rule experiments_table:
    input:
        summaries=expand(rules.experiment.output.summary, name=list(CONDITIONS)),
        job=step("scripts/experiments/experiments_table.py"),
    output:
        estimates=table("experiments"),
    log:
        LOGS / "experiments_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        names=lambda wildcards: list(SETTINGS.experiments),
    shell:
        STEP


rule experiments_figure:
    input:
        estimates=rules.experiments_table.output.estimates,
        job=step("scripts/experiments/experiments_figure.py"),
    output:
        **figure("experiments", "Experiments"),
    log:
        LOGS / "experiments_figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        names=lambda wildcards: list(SETTINGS.experiments),
    shell:
        STEP


rule experiments:
    """Each condition's page, and all of them side by side."""
    input:
        rules.experiments_figure.output if CONDITIONS else [],
