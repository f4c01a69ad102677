# When do two cells on a square circle round each other? Each turns towards the other at a rate g.
# snakemake --cores all square --configfile examples/square.yaml
sweeps:
  square:
    geometry: shape
    shape: POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))
    cells: 2
    radius: 0.25
    tau: [0.05, 0.1]
    pair_torque: g * sin(bearing)
    reach: 1
    parameters: {g: [0, 2, 4, 6, 8, 10]}
    replicas: 16
    time: 5e3
    sample_interval: 0.02
    movie_time: 8
