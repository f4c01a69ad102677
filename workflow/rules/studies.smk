# Every study: `sweep:`, those under `sweeps:` and `collective:`, and the extras that are grids.

from velalign.pipeline.studies import plan_studies

with plain_messages():
    STUDIES = plan_studies(plan)
_TABLES = {sheet.table_name: sheet for study in STUDIES for sheet in study.sheets}
_FIGURES = {sheet.figure_name: sheet for sheet in _TABLES.values() if sheet.figure_name}
_THEORIES = {sheet.table_name: sheet for sheet in _TABLES.values() if sheet.theory}
_MOVIES = {name: files for study in STUDIES for name, files in study.movies.items()}


use rule local_step as study_table with:
    input:
        runs=lambda wildcards: _TABLES[wildcards.study].runs,
        close_up=lambda wildcards: _TABLES[wildcards.study].close_up,
        results=lambda wildcards: _TABLES[wildcards.study].results,
        job=step("scripts/study/table.py"),
    output:
        points=table("{study}"),
    log:
        LOGS / "{study}_table.log",
    wildcard_constraints:
        study=any_of(_TABLES),
    params:
        table=lambda wildcards: Verbatim(_TABLES[wildcards.study].table),


use rule local_step as study_theory with:
    input:
        job=step("scripts/study/theory.py"),
    output:
        theory=table("{study}_theory"),
    log:
        LOGS / "{study}_theory.log",
    wildcard_constraints:
        study=any_of(_THEORIES),
    params:
        theory=lambda wildcards: Verbatim(_THEORIES[wildcards.study].theory),


use rule local_step as study_figure with:
    input:
        points=lambda wildcards: str(TABLES / f"{_FIGURES[wildcards.study].table_name}.csv"),
        theory=lambda wildcards: [
            str(TABLES / f"{sheet.table_name}_theory.csv")
            for sheet in [_FIGURES[wildcards.study]]
            if sheet.theory
        ],
        job=step("scripts/study/figure.py"),
    output:
        **figure("{study}", "Studies", "study"),
    log:
        LOGS / "{study}_figure.log",
    wildcard_constraints:
        study=any_of(_FIGURES),
    params:
        figure=lambda wildcards: Verbatim(_FIGURES[wildcards.study].figure),


use rule local_step as study_movie with:
    input:
        run=lambda wildcards: _MOVIES[wildcards.study],
        job=step("scripts/study/movie.py"),
    output:
        gif=FIGURES / "{study}.gif",
    log:
        LOGS / "{study}_movie.log",
    wildcard_constraints:
        study=any_of(_MOVIES),


rule sweep:
    """The studies under `sweep:` and `sweeps:`."""
    input:
        files_of_studies(study for study in STUDIES if study.target == "sweep"),
