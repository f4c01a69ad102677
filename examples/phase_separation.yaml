# Small cells that block each other gather into one cluster. Does alignment help or hinder that?
# snakemake --cores all phase_separation --configfile examples/phase_separation.yaml
sweeps:
  phase_separation:
    geometry: box
    cells: 400
    radius: 0.01
    density: [0.2, 0.35, 0.5]
    law: [none, cross]
    tau: 0.03
    observables: [largest_cluster, polar_order, radial_distribution]
    replicas: 8
    burn_in: 20
    time: 160
    sample_interval: 0.25
