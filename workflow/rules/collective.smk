# Many cells: the studies under `collective:` in the config.

STUDIES = {naming.folder_name(name): name for name, it in SETTINGS.collective.items() if it.tau}
STUDY_RUNS, STUDY_MEASUREMENTS, MOVIE_RUNS = {}, {}, {}

for _key, _name in STUDIES.items():
    _plan_study(_key, _name)

COMPARES_CELL_NUMBERS = any(
    it.tau and it.error and len({model.cells for model in it.models()}) > 1
    for it in SETTINGS.collective.values()
)


rule collective_order:
    input:
        runs=lambda wildcards: STUDY_RUNS[wildcards.study],
        measurements=lambda wildcards: STUDY_MEASUREMENTS[wildcards.study],
        job=step("scripts/collective/order.py"),
    output:
        points=RESULTS / "collective/{study}/order.csv",
        correlation=RESULTS / "collective/{study}/correlation.csv",
        curves=RESULTS / "collective/{study}/curves.csv",
        onset=RESULTS / "collective/{study}/onset.csv",
        snapshots=RESULTS / "collective/{study}/snapshots.csv",
    log:
        LOGS / "collective_order/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: attempt * 1000,
        runtime=lambda wildcards, attempt: attempt * (30 + len(STUDY_RUNS[wildcards.study]) // 10),
    params:
        study=lambda wildcards: STUDIES[wildcards.study],
    shell:
        STEP


rule collective_table:
    input:
        points=expand(rules.collective_order.output.points, study=list(STUDIES)),
        correlation=expand(rules.collective_order.output.correlation, study=list(STUDIES)),
        curves=expand(rules.collective_order.output.curves, study=list(STUDIES)),
        onset=expand(rules.collective_order.output.onset, study=list(STUDIES)),
        snapshots=expand(rules.collective_order.output.snapshots, study=list(STUDIES)),
        job=step("scripts/collective/collective_table.py"),
    output:
        points=table("collective"),
        correlation=table("collective_correlation"),
        curves=table("collective_curves"),
        onset=table("collective_onset"),
        snapshots=table("collective_snapshots"),
    log:
        LOGS / "collective_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule phase_diagram:
    input:
        points=rules.collective_order.output.points,
        job=step("scripts/collective/phase_diagram.py"),
    output:
        **figure("collective_{study}", "Collective motion", "collective"),
    log:
        LOGS / "phase_diagram/{study}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: SETTINGS.collective[STUDIES[wildcards.study]].settings(),
        show=lambda wildcards: SETTINGS.collective[STUDIES[wildcards.study]].show,
        axes=lambda wildcards: SETTINGS.collective[STUDIES[wildcards.study]].chosen_axes(),
    shell:
        STEP


rule reversals_by_cells:
    input:
        points=rules.collective_table.output.points,
        snapshots=rules.collective_table.output.snapshots,
        job=step("scripts/collective/reversals_by_cells.py"),
    output:
        **figure("reversals_by_cells", "Collective motion"),
    log:
        LOGS / "reversals_by_cells.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule collective_movie:
    input:
        run=lambda wildcards: MOVIE_RUNS[wildcards.movie],
        job=step("scripts/collective/movie.py"),
    output:
        gif=FIGURES / "collective_{movie}.gif",
    log:
        LOGS / "collective_movie/{movie}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule collective:
    """Order and reversals of many cells: a table, a phase diagram for each study, and movies."""
    input:
        rules.collective_table.output if STUDIES else [],
        expand(rules.phase_diagram.output, study=list(STUDIES)),
        rules.reversals_by_cells.output if COMPARES_CELL_NUMBERS else [],
        expand(rules.collective_movie.output, movie=[] if REDRAW else list(MOVIE_RUNS)),
