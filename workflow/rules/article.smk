# A verdict on each claim of the paper, the article that reports them, and its supplement.

VERDICTS = SETTINGS.extras.verdicts
AS_PUBLISHED = dict(dt=SETTINGS.simulation.dt, error=VERDICTS.error, seed=SEEDS[0])
AS_PUBLISHED["tau"] = [tau for tau in VERDICTS.tau if tau in TURNAROUND.tau]
STRONG = dict(tau=VERDICTS.strong_tau, error=VERDICTS.strong_error, seed=SEEDS[0])

JUDGED = """well_angles well_width turnaround precise potentials theory histogram_cutoffs msd
msd_theory diffusivity regimes convergence barriers speed ends open_channel""".split()
QUOTED = """model_path angles trace trains confinement_needed widths_needed convergence_limits laws
rare rare_limits""".split()
SUPPLEMENTED = """chemotaxis collective collective_onset collective_snapshots
inference_check width_check""".split()
DESCRIBED = set("simulation fit angles turnaround msd trains histogram walls extras".split())
# The study whose phase diagram is shown: the first in a box, or else the first.
SHOWN = [it for it in COLLECTIVE if it.study.is_about_order()]
SHOWN = sorted(SHOWN, key=lambda it: "box" not in it.study.geometry)[:1]


use rule local_step as precise_tables with:
    input:
        trap=measurements("extras.verdicts", kappa=KAPPA, **AS_PUBLISHED),
        walls=measurements("extras.verdicts", width=WALLS.width, **AS_PUBLISHED),
        strong_trap=measurements("extras.verdicts", kappa=VERDICTS.strong_kappa, **STRONG),
        strong_walls=measurements("extras.verdicts", width=VERDICTS.strong_width, **STRONG),
        job=step("scripts/article/precise_tables.py"),
    output:
        precise=table("precise"),
        potentials=table("potentials"),
    log:
        LOGS / "precise_tables.log",


use rule local_step as claims with:
    input:
        **{name: TABLES / f"{name}.csv" for name in JUDGED},
        job=step("scripts/article/claims.py"),
    output:
        claims=in_report(TABLES / "claims.csv", "claims", "Claims"),
        page=in_report(RESULTS / "claims.html", "claims", "Claims"),
    log:
        LOGS / "claims.log",


use rule local_step as article with:
    """The replication article, and the same results as Markdown for `make docs`."""
    input:
        **{name: TABLES / f"{name}.csv" for name in JUDGED + QUOTED},
        figures=[it for it in rules.paper.input if it.endswith(".pdf")]
        + [FIGURES / "extra_rare.pdf"],
        job=step("scripts/article/article.py"),
    output:
        article=RESULTS / "article.pdf",
        summary=RESULTS / "summary.md",
    log:
        LOGS / "article.log",
    params:
        settings=lambda wildcards: SETTINGS.model_dump(include=DESCRIBED),


use rule local_step as supplement with:
    """What goes past the paper's own questions: chemotaxis, many cells, and τ from tracks."""
    input:
        **{name: TABLES / f"{name}.csv" for name in SUPPLEMENTED},
        figures=[FIGURES / f"extra_{it}.pdf" for it in ("chemotaxis", "width_test")]
        + ([rules.reversals_by_cells.output.pdf] if COMPARES_CELL_NUMBERS else []),
        phases=[str(FIGURES / f"{it.figure_name}.pdf") for it in SHOWN],
        job=step("scripts/article/supplement.py"),
    output:
        supplement=RESULTS / "supplement.pdf",
        summary=RESULTS / "supplement.md",
    log:
        LOGS / "supplement.log",
    params:
        settings=lambda wildcards: SETTINGS.model_dump(include=DESCRIBED),
        shown_study=lambda wildcards: Verbatim([it.name for it in SHOWN]),
