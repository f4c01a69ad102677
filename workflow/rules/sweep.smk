# The grid under `sweep:` in the config.


use rule model_path_table as sweep_table with:
    input:
        **step("sweep_table", program="turnaround_table"),
    output:
        tables("sweep", "sweep_cutoffs"),
    log:
        LOGS / "sweep_table.log",


use rule model_path_table as sweep_figure with:
    input:
        **step("sweep_figure", "sweep"),
    output:
        figure("sweep", "Sweep"),
    log:
        LOGS / "sweep_figure.log",


rule sweep:
    """A table and a figure of the grid."""
    input:
        TABLES / "sweep.csv",
        figure_files("sweep"),
