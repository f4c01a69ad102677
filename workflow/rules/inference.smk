# `velalign infer` on synthetic experiments whose τ is known.

CASES = SETTINGS.extras.inference.cases()


use rule local_step as inference_trials with:
    input:
        job=step("scripts/inference/inference_trials.py"),
    output:
        trials=TABLES / "trials" / "{case}.csv",
    log:
        LOGS / "inference_trials/{case}.log",
    priority: 100
    params:
        case=lambda wildcards: CASES[wildcards.case],
        experiments=SETTINGS.extras.inference.experiments,


use rule local_step as inference_table with:
    input:
        trials=expand(rules.inference_trials.output.trials, case=list(CASES)),
        job=step("scripts/inference/inference_table.py"),
    output:
        summary=table("inference_check"),
        trials=table("inference_trials"),
    log:
        LOGS / "inference_table.log",


use rule local_step as extra_inference with:
    input:
        **rules.inference_table.output,
        job=step("scripts/inference/extra_inference.py"),
    output:
        **figure("extra_inference", "Past the paper"),
    log:
        LOGS / "extra_inference.log",


use rule local_step as width_check with:
    """The test by widths, on lifelike cells that walls align and on three kinds that they do not."""
    input:
        job=step("scripts/inference/width_check.py"),
    output:
        summary=table("width_check"),
        decays=table("width_check_decays"),
    log:
        LOGS / "width_check.log",
    priority: 100
    params:
        tau=SETTINGS.extras.inference.variant_tau,
        experiments=SETTINGS.extras.inference.experiments,
        widths=[1, 5, 15],


use rule local_step as extra_width_test with:
    input:
        **rules.width_check.output,
        job=step("scripts/inference/extra_width_test.py"),
    output:
        **figure("extra_width_test", "Past the paper"),
    log:
        LOGS / "extra_width_test.log",


use rule local_step as inference_constants with:
    """The inference's constants that come from simulation, measured afresh."""
    input:
        job=step("scripts/inference/inference_constants.py"),
    output:
        constants=table("inference_constants"),
    log:
        LOGS / "inference_constants.log",
