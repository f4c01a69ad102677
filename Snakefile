# Camley and Rappel (2014), from simulation to figures. Parameters are in config/params.yaml, and
# the rules in workflow/rules/. Add rules of your own below; see docs/extending.md.


include: "workflow/Snakefile"


rule default:
    """What `snakemake` makes when it is given no target. Add outputs of your own to it."""
    default_target: True
    input:
        rules.all.input,
