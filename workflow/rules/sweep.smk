# The grid under `sweep:` in the config.

SWEEP = SETTINGS.sweep
SWEPT = dict(tau=SWEEP.tau, seed=SWEEP.seeds, time=SWEEP.time, dt=SWEEP.dt, **SWEEP.physics())


rule sweep_table:
    input:
        trap=fits("sweep", kappa=SWEEP.kappa, **SWEPT),
        walls=fits("sweep", width=SWEEP.width, **SWEPT),
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("sweep"),
        cutoffs=table("sweep_cutoffs"),
    log:
        LOGS / "sweep_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule sweep_figure:
    input:
        points=rules.sweep_table.output.points,
        job=step("scripts/sweep/sweep_figure.py"),
    output:
        **figure("sweep", "Sweep"),
    log:
        LOGS / "sweep_figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule sweep:
    """A table and a figure of the grid."""
    input:
        rules.sweep_table.output.points,
        rules.sweep_figure.output,
