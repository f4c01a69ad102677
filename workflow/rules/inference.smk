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


rule width_check:
    """The test by widths, on lifelike cells that walls align and on two kinds that they do not."""
    input:
        job=step("scripts/inference/width_check.py"),
    output:
        summary=table("width_check"),
        decays=table("width_check_decays"),
    log:
        LOGS / "width_check.log",
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    params:
        tau=SETTINGS.extras.inference.variant_tau,
        experiments=SETTINGS.extras.inference.experiments,
        widths=[1, 5, 15],
    shell:
        STEP


rule extra_width_test:
    input:
        **rules.width_check.output,
        job=step("scripts/inference/extra_width_test.py"),
    output:
        **figure("extra_width_test", "Past the paper"),
    log:
        LOGS / "extra_width_test.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule inference_constants:
    """The inference's constants that come from simulation, measured afresh."""
    input:
        job=step("scripts/inference/inference_constants.py"),
    output:
        constants=table("inference_constants"),
    log:
        LOGS / "inference_constants.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP
