# Does a channel help a cell to follow a gradient? A torque turns the cell towards +y.
# snakemake --cores all chemotaxis --configfile examples/chemotaxis.yaml
sweeps:
  chemotaxis:
    kappa: [0, 1000]  # a free cell, and one in the paper's channel
    tau: 0.25
    torque: b * cos(theta)
    parameters: {b: [0, 0.2, 0.4, 0.7, 1]}
    seeds: 1
    time: 2e5
    replicas: 64
    dt: auto
    observables: [drift]
    show: [drift]
