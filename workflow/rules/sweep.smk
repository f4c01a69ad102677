# The grids under `sweep:` and `sweeps:`. The wildcard {sweep} is `sweep` or `sweeps/NAME`,
# or `extra_chemotaxis` for `extras.chemotaxis`.

KEY_OF = {"sweep": "sweep"}
KEY_OF |= {f"sweeps/{naming.folder_name(name)}": f"sweeps.{name}" for name in SETTINGS.sweeps}
OWN_SWEEPS = {stem: SETTINGS.all_sweeps()[key] for stem, key in KEY_OF.items()}
KEY_OF["extra_chemotaxis"] = "extras.chemotaxis"
SWEEPS = OWN_SWEEPS | {"extra_chemotaxis": SETTINGS.extras.chemotaxis}
SWEEP_POINTS = {
    stem: (measurements if grid.error else fits)(KEY_OF[stem], **grid.turnarounds())
    for stem, grid in SWEEPS.items()
}
OBSERVED = {
    (stem, kind): {name: runs(KEY_OF[stem], **given) for name, given in grid.runs_for(kind).items()}
    for stem, grid in SWEEPS.items()
    for kind in grid.all_observables()
}
WITH_TURNAROUNDS = [stem for stem, grid in OWN_SWEEPS.items() if grid.has_turnarounds()]
ANY_SWEEP = "|".join(SWEEPS)
ANY_OBSERVED = "|".join(kind for _, kind in OBSERVED) or "none"


rule sweep_table:
    input:
        points=lambda wildcards: SWEEP_POINTS[wildcards.sweep],
        job=step("scripts/sweep/sweep_table.py"),
    output:
        points=table("{sweep}"),
        cutoffs=table("{sweep}_cutoffs"),
        theory=table("{sweep}_theory"),
    log:
        LOGS / "{sweep}_table.log",
    wildcard_constraints:
        sweep=ANY_SWEEP,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        key=lambda wildcards: KEY_OF[wildcards.sweep],
        models=lambda wildcards: Verbatim([vars(it) for it in SWEEPS[wildcards.sweep].points()]),
        observables=lambda wildcards: SWEEPS[wildcards.sweep].observables,
    shell:
        STEP


rule sweep_figure:
    input:
        points=rules.sweep_table.output.points,
        theory=rules.sweep_table.output.theory,
        job=step("scripts/sweep/sweep_figure.py"),
    output:
        **figure("{sweep}", "Sweep", "sweep"),
    log:
        LOGS / "{sweep}_figure.log",
    wildcard_constraints:
        sweep=ANY_SWEEP,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: SWEEPS[wildcards.sweep].setting_columns(),
        axes=lambda wildcards: SWEEPS[wildcards.sweep].chosen_axes(),
    shell:
        STEP


rule observable_table:
    input:
        points=rules.sweep_table.output.points,
        runs=lambda wildcards: OBSERVED[wildcards.sweep, wildcards.observable]["runs"],
        close=lambda wildcards: OBSERVED[wildcards.sweep, wildcards.observable].get("close", []),
        job=step("scripts/sweep/observable_table.py"),
    output:
        points=table("{sweep}_{observable}"),
    log:
        LOGS / "{sweep}_{observable}_table.log",
    wildcard_constraints:
        sweep=ANY_SWEEP,
        observable=ANY_OBSERVED,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        observable="{observable}",
        replicas=lambda wildcards: SWEEPS[wildcards.sweep].replicas or SETTINGS.simulation.replicas,
        regions=lambda wildcards: Verbatim(SWEEPS[wildcards.sweep].regions),
    shell:
        STEP


rule observable_figure:
    input:
        points=rules.observable_table.output.points,
        theory=rules.sweep_table.output.theory,
        job=step("scripts/sweep/observable_figure.py"),
    output:
        **figure("{sweep}_{observable}", "Sweep", "sweep_observable"),
    log:
        LOGS / "{sweep}_{observable}_figure.log",
    wildcard_constraints:
        sweep=ANY_SWEEP,
        observable=ANY_OBSERVED,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        observable="{observable}",
        settings=lambda wildcards: SWEEPS[wildcards.sweep].setting_columns(),
        axes=lambda wildcards: SWEEPS[wildcards.sweep].chosen_axes(),
    shell:
        STEP


rule sweep:
    """The tables and figures of every grid."""
    input:
        expand(rules.sweep_table.output.points, sweep=OWN_SWEEPS),
        expand(rules.sweep_figure.output, sweep=WITH_TURNAROUNDS),
        [
            expand(rules.observable_figure.output, sweep=stem, observable=grid.all_observables())
            for stem, grid in OWN_SWEEPS.items()
        ],
