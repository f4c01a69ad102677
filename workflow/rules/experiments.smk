# τ from the cell tracks of each condition under `experiments:` in the config.


CONDITIONS = [folder_name(name) for name in plan.config.experiments]


rule experiment:
    input:
        unpack(lambda wildcards: step(f"experiment_{wildcards.name}", program="experiment")),
    output:
        RESULTS / "experiments" / "{name}" / "estimates.csv",
        RESULTS / "experiments" / "{name}" / "summary.json",
        report(
            str(RESULTS / "experiments" / "{name}" / "report.html"),
            caption="../report/experiment.rst",
            category="Experiments",
            labels={"file": "{name}.html"},
        ),
    log:
        LOGS / "experiment" / "{name}.log",
    conda:
        ENVIRONMENT
    shell:
        STEP


use rule model_path_table as experiments_table with:
    input:
        **step("experiments_table")
        | {"tables": [RESULTS / "experiments" / name / "summary.json" for name in CONDITIONS]},
    output:
        tables("experiments"),
    log:
        LOGS / "experiments_table.log",


use rule model_path_table as experiments_figure with:
    input:
        **step("experiments_figure", "experiments"),
    output:
        figure("experiments", "Experiments"),
    log:
        LOGS / "experiments_figure.log",


rule experiments:
    """Each condition's page, and all of them side by side."""
    input:
        figure_files("experiments") if CONDITIONS else [],
