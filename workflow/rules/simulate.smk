# Simulations, and the turnaround fit of each point's seeds. Both are named by a digest.


rule simulate:
    output:
        intervals=RESULTS / "runs" / "{run}" / "intervals.parquet",
        trajectory=RESULTS / "runs" / "{run}" / "trajectory.parquet",
    log:
        LOGS / "simulate" / "{run}.log",
    benchmark:
        str(RESULTS / "benchmarks" / "{run}.tsv")
    # Longest first, so that no core idles at the end.
    priority: lambda wildcards: cost.runtime_minutes(planned_run(wildcards))
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: attempt * cost.memory_mb(planned_run(wildcards)),
        runtime=lambda wildcards, attempt: attempt * cost.runtime_minutes(planned_run(wildcards)),
    params:
        script=script("simulate"),
        run=lambda wildcards: planned_run(wildcards).to_json(),
    shell:
        f"{SCRIPT} {{params.run:q}} {{output.intervals:q}} {LOGGED}"


rule fit_turnaround:
    input:
        lambda wildcards: plan.run_files(plan.fits[wildcards.point], "intervals.parquet"),
    output:
        RESULTS / "fits" / "{point}.json",
    log:
        LOGS / "fit_turnaround" / "{point}.log",
    conda:
        ENVIRONMENT
    params:
        script=script("fit_turnaround"),
        settings=plan.config.fit.model_dump_json(include={"cutoff", "resamples"}),
    shell:
        f"{SCRIPT} {{params.settings:q}} {{output:q}} {{input:q}} {LOGGED}"
