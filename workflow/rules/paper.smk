# The paper's seven figures, each after the tables that it draws.


# Every table and figure runs this way. The other rules change only the files.
rule model_path_table:
    input:
        **step("model_path_table"),
    output:
        tables("model_path"),
    log:
        LOGS / "model_path_table.log",
    conda:
        ENVIRONMENT
    shell:
        STEP


use rule model_path_table as fig1_model with:
    input:
        **step("fig1_model", "model_path"),
    output:
        figure("fig1_model", "The paper"),
    log:
        LOGS / "fig1_model.log",


use rule model_path_table as angle_tables with:
    input:
        **step("angle_tables"),
    output:
        tables("angles", "boltzmann", "well_angles", "well_width"),
    log:
        LOGS / "angle_tables.log",


use rule model_path_table as fig2_angles with:
    input:
        **step("fig2_angles", "angles", "boltzmann"),
    output:
        figure("fig2_angles", "The paper"),
    log:
        LOGS / "fig2_angles.log",


use rule model_path_table as turnaround_table with:
    input:
        **step("turnaround_table"),
    output:
        tables("turnaround", "turnaround_cutoffs"),
    log:
        LOGS / "turnaround_table.log",


use rule model_path_table as theory_table with:
    input:
        **step("theory_table"),
    output:
        tables("theory"),
    log:
        LOGS / "theory_table.log",


use rule model_path_table as trace_table with:
    input:
        **step("trace_table"),
    output:
        tables("trace"),
    log:
        LOGS / "trace_table.log",


use rule model_path_table as fig3_turnaround with:
    input:
        **step("fig3_turnaround", "turnaround", "theory", "trace"),
    output:
        figure("fig3_turnaround", "The paper"),
    log:
        LOGS / "fig3_turnaround.log",


use rule model_path_table as msd_tables with:
    input:
        **step("msd_tables"),
    output:
        tables("msd", "msd_theory", "diffusivity"),
    log:
        LOGS / "msd_tables.log",


use rule model_path_table as fig4_msd with:
    input:
        **step("fig4_msd", "msd", "msd_theory"),
    output:
        figure("fig4_msd", "The paper"),
    log:
        LOGS / "fig4_msd.log",


use rule model_path_table as train_tables with:
    input:
        **step("train_tables"),
    output:
        tables("train_snapshots", "train_positions", "train_order", "trains"),
    log:
        LOGS / "train_tables.log",


use rule model_path_table as fig5_trains with:
    input:
        **step("fig5_trains", "train_snapshots", "train_positions", "train_order", "trains"),
    output:
        figure("fig5_trains", "The paper"),
    log:
        LOGS / "fig5_trains.log",


use rule model_path_table as histogram_table with:
    input:
        **step("histogram_table"),
    output:
        tables("histogram", "histogram_cutoffs"),
    log:
        LOGS / "histogram_table.log",


use rule model_path_table as fig6_histogram with:
    input:
        **step("fig6_histogram", "histogram", "histogram_cutoffs"),
    output:
        figure("fig6_histogram", "The paper"),
    log:
        LOGS / "fig6_histogram.log",


use rule model_path_table as fig7_hard_walls with:
    input:
        **step("fig7_hard_walls", "turnaround", "theory"),
    output:
        figure("fig7_hard_walls", "The paper"),
    log:
        LOGS / "fig7_hard_walls.log",


rule paper:
    """The seven figures."""
    input:
        figure_files(*PAPER_FIGURES),
        TABLES / "turnaround.csv",
