# Cells bonded into a hexagon with a pinned edge: frozen if they align slowly, and else oscillating.
# snakemake --cores all solid --configfile examples/solid.yaml
sweeps:
  solid:
    geometry: plane
    network: {lattice: triangular, rings: 3, spacing: 4, pinned: edge}
    bond_stiffness: 1
    kappa_cell: 0
    law: cross
    angular_noise: 0.01
    tau: [0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 3]
    observables: [polar_order, angular_speed, mode_energy]
    averages: {swing: ux**2 + uy**2}
    replicas: 8
    time: 8000
