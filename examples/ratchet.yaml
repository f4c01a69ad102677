# Do lopsided chambers drive a current? The channel's width is a sawtooth in y, as steep as `skew`.
# snakemake --cores all ratchet --configfile examples/ratchet.yaml
sweeps:
  ratchet:
    kappa: 0
    potential: x**2 * exp(1.5 + 2*sin(pi*y + skew*sin(pi*y)))
    parameters: {skew: [-0.9, -0.45, 0, 0.45, 0.9]}
    tau: [0.3, 10]
    observables: [drift]
    show: [drift]
    seeds: 1
    time: 3e5
    dt: auto
