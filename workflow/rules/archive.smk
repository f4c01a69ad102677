# One file for a repository such as Zenodo.

ARCHIVED = ["paper", "sweep", "experiments", "extras", "collective"]
KEPT = [path for target in ARCHIVED for path in getattr(rules, target).input]
KEPT += [*rules.article.output, *rules.supplement.output]
KEPT_RUNS = set().union(*(plan.names_of_target[it] for it in ARCHIVED)) & plan.run_named.keys()


use rule local_step as archive with:
    """The config, tables, figures, article and supplement in one zip file, with versions and checksums."""
    input:
        files=lambda wildcards: files_behind(KEPT),
        runs=[plan.run_file(name) for name in sorted(KEPT_RUNS) if SETTINGS.archive.runs],
        job=step("scripts/article/archive.py"),
    output:
        archive=RESULTS / "archive.zip",
    log:
        LOGS / "archive.log",
    params:
        config=lambda wildcards: config,


rule every_figure:
    """The figures of the archive, as `--config redraw=true` can draw them from its tables."""
    input:
        lambda wildcards: [it for it in files_behind(KEPT) if it.endswith(".png")],
