# What the studies under `collective:` have together: one table, and the onset of order.

COLLECTIVE = [study for study in STUDIES if study.target == "collective"]
COMPARES_CELL_NUMBERS = any(study.compares_cell_numbers for study in COLLECTIVE)


use rule local_step as collective_table with:
    input:
        points=[str(TABLES / f"{study.table_name}.csv") for study in COLLECTIVE],
        snapshots=[file for study in COLLECTIVE for file in study.snapshots],
        job=step("scripts/collective/collective_table.py"),
    output:
        points=table("collective"),
        onset=table("collective_onset"),
        snapshots=table("collective_snapshots"),
    log:
        LOGS / "collective_table.log",
    params:
        studies=lambda wildcards: Verbatim([study.name for study in COLLECTIVE]),
        sketched=lambda wildcards: Verbatim([it.name for it in COLLECTIVE for _ in it.snapshots]),


use rule local_step as reversals_by_cells with:
    input:
        points=rules.collective_table.output.points,
        snapshots=rules.collective_table.output.snapshots,
        job=step("scripts/collective/reversals_by_cells.py"),
    output:
        **figure("reversals_by_cells", "Studies"),
    log:
        LOGS / "reversals_by_cells.log",


rule collective:
    """The studies under `collective:`."""
    input:
        files_of_studies(COLLECTIVE),
        rules.collective_table.output if COLLECTIVE else [],
        rules.reversals_by_cells.output if COMPARES_CELL_NUMBERS else [],
