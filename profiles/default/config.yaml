# Snakemake applies this profile by itself. A flag on the command line overrides it.

# The default scheduler runs a solver that is built for Intel, and dies on Apple silicon.
scheduler: greedy

# Otherwise every waiting job is weighed again whenever one ends, which slows large sweeps.
scheduler-subsample: 100
