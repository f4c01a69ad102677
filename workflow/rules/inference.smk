# `velalign infer` on synthetic experiments whose τ is known.

CASES = SETTINGS.extras.inference.cases()


rule inference_trials:
    input:
        job=step("scripts/inference/inference_trials.py"),
    output:
        trials=TABLES / "trials" / "{case}.csv",
    log:
        LOGS / "inference_trials/{case}.log",
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    params:
        case=lambda wildcards: CASES[wildcards.case],
        experiments=SETTINGS.extras.inference.experiments,
    shell:
        STEP


rule inference_table:
    input:
        trials=expand(rules.inference_trials.output.trials, case=list(CASES)),
        job=step("scripts/inference/inference_table.py"),
    output:
        summary=table("inference_check"),
        trials=table("inference_trials"),
    log:
        LOGS / "inference_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_inference:
    input:
        **rules.inference_table.output,
        job=step("scripts/inference/extra_inference.py"),
    output:
        **figure("extra_inference", "Past the paper"),
    log:
        LOGS / "extra_inference.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP
