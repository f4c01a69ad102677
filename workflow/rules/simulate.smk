# A simulation for each point and seed, and a fit or a measurement for each point.
# Only simulations and measurements are worth a place in a cluster's queue.

RUN, POINT = naming.RUN, naming.POINT


resource_scopes:
    turns="local",


rule simulate:
    input:
        say_if_adoptable,
    output:
        result=kept(RESULTS / "runs" / RUN / "trajectory.parquet"),
        intervals=kept(RESULTS / "runs" / RUN / "intervals.parquet"),
    log:
        LOGS / "simulate" / f"{RUN}.log",
    benchmark:
        str(RESULTS / "benchmarks" / f"{RUN}.tsv")
    wildcard_constraints:
        tau="[^_]+",
        confinement="(kappa|width)[^_]+",
        seed="[0-9]+",
    priority: longest_first
    group:
        job_batch
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
        turns=job_turns,
    params:
        specification=specification,
    shell:
        TASK


# Cells turn round only in a channel, so other runs have no intervals.
use rule simulate as simulate_2d with:
    output:
        result=kept(RESULTS / "runs" / RUN / "trajectory.parquet"),
    wildcard_constraints:
        tau="[^_]+",
        confinement="(?!kappa|width)[^_]+",
        seed="[0-9]+",


use rule local_step as fit_turnaround with:
    input:
        intervals=lambda wildcards: plan.intervals_of_fit[
            planned(plan.intervals_of_fit, POINT, wildcards)
        ],
        job=step("scripts/fit_turnaround.py"),
    output:
        fit=RESULTS / "fits" / f"{POINT}.json",
    log:
        LOGS / "fit_turnaround" / f"{POINT}.log",
    wildcard_constraints:
        tau="[^_]+",
        confinement="[^_]+",
    params:
        **dict(SETTINGS.fit),


use rule simulate as measure with:
    input:
        repeat_if_damaged,
    output:
        result=kept(RESULTS / "measurements" / f"{POINT}.json"),
    log:
        LOGS / "measure" / f"{POINT}.log",
    benchmark:
        str(RESULTS / "benchmarks" / f"{POINT}.tsv")
    wildcard_constraints:
        tau="[^_]+",
        confinement="[^_]+",
