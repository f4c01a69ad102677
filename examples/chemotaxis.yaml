# Does a channel help a cell to follow a gradient? A torque turns the cell towards +y.
# snakemake --cores all sweep --configfile examples/chemotaxis.yaml
sweep: {kappa: [], width: []}
sweeps:
  chemotaxis:
    kappa: [0, 1000]  # a free cell, and one in the paper's channel
    tau: 0.2
    torque: b * cos(theta)
    parameters: {b: [0, 0.1, 0.2, 0.35, 0.5, 0.75, 1]}
    seeds: 1
    time: 1e5
    observables: [drift]
