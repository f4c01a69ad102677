# A verdict on each claim of the paper.

JUDGED = """well_angles well_width turnaround theory histogram_cutoffs msd msd_theory diffusivity
regimes convergence barriers speed ends open_channel""".split()


rule claims:
    input:
        **{name: TABLES / f"{name}.csv" for name in JUDGED},
        job=step("scripts/article/claims.py"),
    output:
        claims=in_report(TABLES / "claims.csv", "claims", "Claims"),
        page=in_report(RESULTS / "claims.html", "claims", "Claims"),
    log:
        LOGS / "claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP
