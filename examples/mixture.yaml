# Equal cells flock as a crystal. How unequal must two kinds be to flock as a fluid?
# snakemake --cores all mixture --configfile examples/mixture.yaml
sweeps:
  mixture:
    geometry: box
    cells: 150
    density: 0.9
    kinds: {small: {}, large: {radius: 1}}
    radius: [0.7, 0.8, 0.85, 0.9, 0.95, 1]  # of the small cells, which set none of their own
    show: [order, psi6]
    replicas: 8
    time: 1600
    movie_time: 4
