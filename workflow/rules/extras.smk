# Past the paper: exact theory, and the remarks that it leaves untested.

EXTRAS = SETTINGS.extras
CONVERGENCE, SPEED, ENDS = EXTRAS.convergence, EXTRAS.speed, EXTRAS.ends
RARE, CONFINED, WIDTHS, LAWS = EXTRAS.rare, EXTRAS.confinement, EXTRAS.widths, EXTRAS.laws
TIMES_OF = {name: fits if getattr(it, "time", None) else measurements for name, it in EXTRAS}
RARELY = dict(tau=RARE.tau, error=RARE.error, seed=SEEDS[0])
CLOSED = dict(law=["arcsin", "none"], tau=ENDS.tau, kappa=KAPPA, seed=SEEDS[0], sample_interval=0.1)
CLOSED |= dict(ends=True, length=ENDS.length, kappa_cell=ENDS.kappa_cell)


rule rare_tables:
    input:
        trap=measurements("extras.rare", kappa=RARE.kappa, **RARELY),
        walls=measurements("extras.rare", width=RARE.width, **RARELY),
        job=step("scripts/extras/rare_tables.py"),
    output:
        points=table("rare"),
        theory=table("rare_theory"),
        limits=table("rare_limits"),
    log:
        LOGS / "rare_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_rare:
    input:
        **rules.rare_tables.output,
        job=step("scripts/extras/extra_rare.py"),
    output:
        **figure("extra_rare", "Past the paper"),
    log:
        LOGS / "extra_rare.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule confinement_table:
    input:
        points=TIMES_OF["confinement"]("extras.confinement", **CONFINED.grid(SEEDS)),
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("confinement"),
        cutoffs=table("confinement_cutoffs"),
    log:
        LOGS / "confinement_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule confinement_theory:
    input:
        job=step("scripts/extras/finite_theory.py"),
    output:
        theory=table("confinement_theory"),
        needed=table("confinement_needed"),
    log:
        LOGS / "confinement_theory.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        tau=CONFINED.tau,
        kappa=CONFINED.kappa,
    shell:
        STEP


rule extra_confinement:
    input:
        **rules.confinement_theory.output,
        points=rules.confinement_table.output.points,
        job=step("scripts/extras/finite_figure.py"),
    output:
        **figure("extra_confinement", "Past the paper"),
    log:
        LOGS / "extra_confinement.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule widths_table:
    input:
        points=TIMES_OF["widths"]("extras.widths", **WIDTHS.grid(SEEDS)),
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("widths"),
        cutoffs=table("widths_cutoffs"),
    log:
        LOGS / "widths_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule widths_theory:
    input:
        job=step("scripts/extras/finite_theory.py"),
    output:
        theory=table("widths_theory"),
        needed=table("widths_needed"),
    log:
        LOGS / "widths_theory.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        tau=WIDTHS.tau,
        width=WIDTHS.width,
    shell:
        STEP


rule extra_widths:
    input:
        **rules.widths_theory.output,
        points=rules.widths_table.output.points,
        job=step("scripts/extras/finite_figure.py"),
    output:
        **figure("extra_widths", "Past the paper"),
    log:
        LOGS / "extra_widths.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule convergence_tables:
    input:
        fits=fits("extras.convergence", **dict(CONVERGENCE)),
        job=step("scripts/extras/convergence_tables.py"),
    output:
        points=table("convergence"),
        limits=table("convergence_limits"),
        theory=table("convergence_theory"),
    log:
        LOGS / "convergence_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_convergence:
    input:
        **rules.convergence_tables.output,
        job=step("scripts/extras/extra_convergence.py"),
    output:
        **figure("extra_convergence", "Past the paper"),
    log:
        LOGS / "extra_convergence.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule law_tables:
    input:
        points=TIMES_OF["laws"]("extras.laws", **LAWS.grid(SEEDS), kappa=KAPPA),
        job=step("scripts/extras/law_tables.py"),
    output:
        points=table("laws"),
        theory=table("laws_theory"),
        barriers=table("barriers"),
    log:
        LOGS / "law_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_laws:
    input:
        points=rules.law_tables.output.points,
        theory=rules.law_tables.output.theory,
        job=step("scripts/extras/extra_laws.py"),
    output:
        **figure("extra_laws", "Past the paper"),
    log:
        LOGS / "extra_laws.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule speed_table:
    input:
        steady=TIMES_OF["speed"]("extras.speed", **SPEED.steady(SEEDS), kappa=KAPPA),
        varying=TIMES_OF["speed"]("extras.speed", **SPEED.grid(SEEDS), kappa=KAPPA),
        job=step("scripts/extras/speed_table.py"),
    output:
        points=table("speed"),
    log:
        LOGS / "speed_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_speed:
    input:
        points=rules.speed_table.output.points,
        job=step("scripts/extras/extra_speed.py"),
    output:
        **figure("extra_speed", "Past the paper"),
    log:
        LOGS / "extra_speed.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule ends_tables:
    input:
        alone=runs("extras.ends", **CLOSED, **ENDS.population(1)),
        train=runs("extras.ends", **CLOSED, **ENDS.population(ENDS.train_cells)),
        job=step("scripts/extras/ends_tables.py"),
    output:
        visits=table("ends"),
        paths=table("ends_paths"),
    log:
        LOGS / "ends_tables.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule open_channel_table:
    input:
        trap=fits("extras.ends", tau=ENDS.tau, kappa=KAPPA, time=TURNAROUND.time),
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("open_channel"),
        cutoffs=table("open_channel_cutoffs"),
    log:
        LOGS / "open_channel_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extra_ends:
    input:
        **rules.ends_tables.output,
        open_channel=rules.open_channel_table.output.points,
        job=step("scripts/extras/extra_ends.py"),
    output:
        **figure("extra_ends", "Past the paper"),
    log:
        LOGS / "extra_ends.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule regimes_table:
    input:
        trains=[
            runs("extras.regimes", tau=tau, seed=seed, **TRAIN)[0]
            for tau in TRAINS.tau
            for seed in EXTRAS.regimes.seeds
        ],
        job=step("scripts/extras/regimes_table.py"),
    output:
        regimes=table("regimes"),
    log:
        LOGS / "regimes_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        STEP


rule extras:
    """The further figures and the claims table."""
    input:
        rules.extra_rare.output,
        rules.extra_confinement.output,
        rules.extra_widths.output,
        rules.extra_convergence.output,
        rules.extra_laws.output,
        rules.extra_speed.output,
        rules.extra_ends.output,
        rules.extra_inference.output,
        expand(rules.observable_figure.output, sweep="extra_chemotaxis", observable="drift"),
        rules.claims.output,
