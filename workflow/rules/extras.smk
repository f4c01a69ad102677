# Past the paper: exact theory, and the remarks that it leaves untested.

EXTRAS = SETTINGS.extras
CONVERGENCE, ENDS = EXTRAS.convergence, EXTRAS.ends
RARE, CONFINED, WIDTHS = EXTRAS.rare, EXTRAS.confinement, EXTRAS.widths
RARELY = dict(tau=RARE.tau, error=RARE.error, seed=SEEDS[0])
CLOSED = dict(law=["arcsin", "none"], tau=ENDS.tau, kappa=KAPPA, seed=SEEDS[0], sample_interval=0.1)
CLOSED |= dict(ends=True, length=ENDS.length, kappa_cell=ENDS.kappa_cell)


use rule local_step as rare_tables with:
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


use rule local_step as extra_rare with:
    input:
        **rules.rare_tables.output,
        job=step("scripts/extras/extra_rare.py"),
    output:
        **figure("extra_rare", "Past the paper"),
    log:
        LOGS / "extra_rare.log",


use rule local_step as confinement_needed with:
    input:
        job=step("scripts/extras/strong_enough.py"),
    output:
        needed=table("confinement_needed"),
    log:
        LOGS / "confinement_needed.log",
    params:
        tau=CONFINED.tau,
        kappa=CONFINED.kappa,


use rule local_step as widths_needed with:
    input:
        job=step("scripts/extras/strong_enough.py"),
    output:
        needed=table("widths_needed"),
    log:
        LOGS / "widths_needed.log",
    params:
        tau=WIDTHS.tau,
        width=WIDTHS.width,


use rule local_step as convergence_tables with:
    input:
        fits=fits("extras.convergence", **dict(CONVERGENCE)),
        job=step("scripts/extras/convergence_tables.py"),
    output:
        points=table("convergence"),
        limits=table("convergence_limits"),
        theory=table("convergence_theory"),
    log:
        LOGS / "convergence_tables.log",


use rule local_step as extra_convergence with:
    input:
        **rules.convergence_tables.output,
        job=step("scripts/extras/extra_convergence.py"),
    output:
        **figure("extra_convergence", "Past the paper"),
    log:
        LOGS / "extra_convergence.log",


use rule local_step as barriers with:
    input:
        points=TABLES / "laws.csv",
        job=step("scripts/extras/barriers.py"),
    output:
        barriers=table("barriers"),
    log:
        LOGS / "barriers.log",


use rule local_step as ends_tables with:
    input:
        alone=runs("extras.ends", **CLOSED, **ENDS.population(1)),
        train=runs("extras.ends", **CLOSED, **ENDS.population(ENDS.train_cells)),
        job=step("scripts/extras/ends_tables.py"),
    output:
        visits=table("ends"),
        paths=table("ends_paths"),
    log:
        LOGS / "ends_tables.log",


use rule local_step as open_channel_table with:
    input:
        trap=fits("extras.ends", tau=ENDS.tau, kappa=KAPPA, time=TURNAROUND.time),
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("open_channel"),
        cutoffs=table("open_channel_cutoffs"),
    log:
        LOGS / "open_channel_table.log",


use rule local_step as extra_ends with:
    input:
        **rules.ends_tables.output,
        open_channel=rules.open_channel_table.output.points,
        job=step("scripts/extras/extra_ends.py"),
    output:
        **figure("extra_ends", "Past the paper"),
    log:
        LOGS / "extra_ends.log",


use rule local_step as regimes_table with:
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


rule extras:
    """The further figures and the claims table."""
    input:
        rules.extra_rare.output,
        rules.extra_convergence.output,
        rules.extra_ends.output,
        rules.extra_inference.output,
        files_of_studies(study for study in STUDIES if study.target == "extras"),
        rules.confinement_needed.output,
        rules.widths_needed.output,
        rules.claims.output,
