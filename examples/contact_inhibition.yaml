# Does contact inhibition break up a flock? Each cell turns away from its neighbours at a rate g.
# snakemake --cores all contact_inhibition --configfile examples/contact_inhibition.yaml
sweeps:
  contact_inhibition:
    geometry: box
    cells: 64
    radius: 0.5
    density: 0.8
    tau: [0.1, 0.3]
    pair_torque: -g * sin(bearing)
    reach: 1.3
    parameters: {g: [0, 1, 2, 4, 8, 16]}
    show: [order]
    replicas: 8
    time: 2000
    movie_time: 0
