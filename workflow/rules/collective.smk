# Many cells: the studies under `collective:` in the config.

STUDIES = {naming.folder_name(name): name for name, it in SETTINGS.collective.items() if it.tau}
STUDY_RUNS, MOVIE_RUNS = {}, {}
with plain_messages():
    for key, name in STUDIES.items():
        STUDY_RUNS[key] = runs(f"collective.{name}", **SETTINGS.collective[name].run_grid())
        for geometry, settings in SETTINGS.collective[name].movie_runs().items():
            MOVIE_RUNS[f"{key}_{geometry}"] = runs(f"collective.{name}", **settings)


rule collective_order:
    input:
        runs=lambda wildcards: STUDY_RUNS[wildcards.study],
        job=step("scripts/collective/order.py"),
    output:
        points=RESULTS / "collective/{study}/order.csv",
        correlation=RESULTS / "collective/{study}/correlation.csv",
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
        job=step("scripts/collective/collective_table.py"),
    output:
        points=table("collective"),
        correlation=table("collective_correlation"),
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
        expand(rules.collective_movie.output, movie=[] if REDRAW else list(MOVIE_RUNS)),
