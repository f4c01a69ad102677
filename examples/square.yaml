# When do two cells on a square circle round each other?
# snakemake --cores all figures/collective_square{.png,_shape.gif} --configfile examples/square.yaml
collective:
  square:
    geometry: shape
    shape: POLYGON ((0 0, 1.5 0, 1.5 1.5, 0 1.5, 0 0))
    cells: 2
    radius: 0.35
    tau: [0.05, 0.1, 0.2, 0.3, 0.5, 1, 2]
    replicas: 16
    time: 2e4
    sample_interval: 0.5
    movie_time: 8
