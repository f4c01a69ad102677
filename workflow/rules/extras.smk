# Past the paper: exact theory, its untested remarks, and a verdict on each claim.


use rule model_path_table as confinement_table with:
    input:
        **step("confinement_table", program="turnaround_table"),
    output:
        tables("confinement", "confinement_cutoffs"),
    log:
        LOGS / "confinement_table.log",


use rule model_path_table as confinement_theory with:
    input:
        **step("confinement_theory", program="finite_theory"),
    output:
        tables("confinement_theory", "confinement_needed"),
    log:
        LOGS / "confinement_theory.log",


use rule model_path_table as extra_confinement with:
    input:
        **step(
            "extra_confinement",
            "confinement",
            "confinement_theory",
            "confinement_needed",
            program="finite_figure",
        ),
    output:
        figure("extra_confinement", "Past the paper"),
    log:
        LOGS / "extra_confinement.log",


use rule model_path_table as widths_table with:
    input:
        **step("widths_table", program="turnaround_table"),
    output:
        tables("widths", "widths_cutoffs"),
    log:
        LOGS / "widths_table.log",


use rule model_path_table as widths_theory with:
    input:
        **step("widths_theory", program="finite_theory"),
    output:
        tables("widths_theory", "widths_needed"),
    log:
        LOGS / "widths_theory.log",


use rule model_path_table as extra_widths with:
    input:
        **step("extra_widths", "widths", "widths_theory", "widths_needed", program="finite_figure"),
    output:
        figure("extra_widths", "Past the paper"),
    log:
        LOGS / "extra_widths.log",


use rule model_path_table as convergence_tables with:
    input:
        **step("convergence_tables"),
    output:
        tables("convergence", "convergence_limits", "convergence_theory"),
    log:
        LOGS / "convergence_tables.log",


use rule model_path_table as extra_convergence with:
    input:
        **step("extra_convergence", "convergence", "convergence_limits", "convergence_theory"),
    output:
        figure("extra_convergence", "Past the paper"),
    log:
        LOGS / "extra_convergence.log",


use rule model_path_table as law_tables with:
    input:
        **step("law_tables"),
    output:
        tables("laws", "laws_theory", "barriers"),
    log:
        LOGS / "law_tables.log",


use rule model_path_table as extra_laws with:
    input:
        **step("extra_laws", "laws", "laws_theory"),
    output:
        figure("extra_laws", "Past the paper"),
    log:
        LOGS / "extra_laws.log",


use rule model_path_table as speed_table with:
    input:
        **step("speed_table"),
    output:
        tables("speed"),
    log:
        LOGS / "speed_table.log",


use rule model_path_table as extra_speed with:
    input:
        **step("extra_speed", "speed"),
    output:
        figure("extra_speed", "Past the paper"),
    log:
        LOGS / "extra_speed.log",


use rule model_path_table as ends_tables with:
    input:
        **step("ends_tables"),
    output:
        tables("ends", "ends_paths"),
    log:
        LOGS / "ends_tables.log",


use rule model_path_table as open_channel_table with:
    input:
        **step("open_channel_table", program="turnaround_table"),
    output:
        tables("open_channel", "open_channel_cutoffs"),
    log:
        LOGS / "open_channel_table.log",


use rule model_path_table as extra_ends with:
    input:
        **step("extra_ends", "ends", "ends_paths", "open_channel"),
    output:
        figure("extra_ends", "Past the paper"),
    log:
        LOGS / "extra_ends.log",


use rule model_path_table as regimes_table with:
    input:
        **step("regimes_table"),
    output:
        tables("regimes"),
    log:
        LOGS / "regimes_table.log",


rule inference_trials:
    input:
        unpack(lambda wildcards: step(f"trials_{wildcards.case}", program="inference_trials")),
    output:
        TABLES / "trials" / "{case}.csv",
    log:
        LOGS / "inference_trials" / "{case}.log",
    priority: 100
    conda:
        ENVIRONMENT
    shell:
        STEP


use rule model_path_table as inference_table with:
    input:
        **step("inference_table", *[f"trials/{case}" for case in inference_cases(plan.config)]),
    output:
        tables("inference_check", "inference_trials"),
    log:
        LOGS / "inference_table.log",


use rule model_path_table as extra_inference with:
    input:
        **step("extra_inference", "inference_check", "inference_trials"),
    output:
        figure("extra_inference", "Past the paper"),
    log:
        LOGS / "extra_inference.log",


use rule model_path_table as claims with:
    input:
        **step("claims", *CLAIM_TABLES),
    output:
        in_report(TABLES / "claims.csv", "claims", "Claims"),
        in_report(RESULTS / "claims.html", "claims", "Claims"),
    log:
        LOGS / "claims.log",


rule extras:
    """The further figures and the claims table."""
    input:
        figure_files(*EXTRA_FIGURES),
        rules.claims.output,
