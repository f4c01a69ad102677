# Snakemake applies this profile by itself. A flag on the command line overrides it.

# Otherwise every waiting job is weighed again whenever one ends, which slows large sweeps.
scheduler-subsample: 100
