# How often does a cell hop between two islands, and which does it prefer?
# snakemake --cores all dumbbell --configfile examples/dumbbell.yaml
sweeps:
  dumbbell:
    geometry: shape
    shape: >
      POLYGON ((-1.5 -0.5, -0.5 -0.5, -0.5 -0.1, 0.5 -0.1, 0.5 -0.75, 2 -0.75, 2 0.75, 0.5 0.75,
      0.5 0.1, -0.5 0.1, -0.5 0.5, -1.5 0.5, -1.5 -0.5))
    radius: 0.01
    tau: [0.1, 0.3, 1, 3]
    regions: {small: x <= -0.5, large: x >= 0.5}
    observables: [occupancy, dwell_times]
    seeds: 1
    time: 5e4
    replicas: 32
    dt: auto
