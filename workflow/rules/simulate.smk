# A simulation for each point and seed, and a fit or a measurement for each point.
# Only simulations and measurements are worth a place in a cluster's queue.

RUN, POINT = naming.RUN, naming.POINT


rule simulate:
    output:
        intervals=RESULTS / "runs" / RUN / "intervals.parquet",
        trajectory=RESULTS / "runs" / RUN / "trajectory.parquet",
    log:
        LOGS / "simulate" / f"{RUN}.log",
    benchmark:
        str(RESULTS / "benchmarks" / f"{RUN}.tsv")
    wildcard_constraints:
        tau="[^_]+",
        confinement="(kappa|width)[^_]+",
        seed="[0-9]+",
    # Longest first, so that no core idles at the end.
    priority: lambda wildcards: cost.runtime_minutes(planned_run(wildcards))
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: attempt * cost.memory_mb(planned_run(wildcards)),
        runtime=lambda wildcards, attempt: attempt * cost.runtime_minutes(planned_run(wildcards)),
    params:
        run=lambda wildcards: planned_run(wildcards).to_json(),
    shell:
        SIMULATE


# Cells turn round only in a channel, so other runs have no intervals.
use rule simulate as simulate_2d with:
    output:
        trajectory=RESULTS / "runs" / RUN / "trajectory.parquet",
    wildcard_constraints:
        tau="[^_]+",
        confinement="(?!kappa|width)[^_]+",
        seed="[0-9]+",


rule fit_turnaround:
    input:
        intervals=lambda wildcards: planned(plan.intervals_of_fit, POINT, wildcards),
        job=step("scripts/fit_turnaround.py"),
    output:
        fit=RESULTS / "fits" / f"{POINT}.json",
    log:
        LOGS / "fit_turnaround" / f"{POINT}.log",
    wildcard_constraints:
        tau="[^_]+",
        confinement="[^_]+",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **dict(SETTINGS.fit),
    shell:
        STEP


rule measure:
    input:
        job=step("scripts/measure.py"),
    output:
        measurement=RESULTS / "measurements" / f"{POINT}.json",
    log:
        LOGS / "measure" / f"{POINT}.log",
    wildcard_constraints:
        tau="[^_]+",
        confinement="[^_]+",
    priority: lambda wildcards: round(cost.measuring_seconds(planned_request(wildcards)))
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: attempt * 600,
        runtime=lambda wildcards, attempt: attempt
        * cost.measuring_minutes(planned_request(wildcards)),
    params:
        request=planned_request,
    shell:
        STEP
