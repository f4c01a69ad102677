# One cell in a round trap, without noise: it stalls against the trap, or for κτ < 1 it orbits.
# snakemake --cores all orbit --configfile examples/orbit.yaml
sweeps:
  orbit:
    geometry: ring
    pattern_radius: 0
    law: cross
    angular_noise: 0
    kappa: [1, 2]
    tau: [0.1, 0.15, 0.22, 0.3, 0.4, 0.6, 0.8, 1.25, 2]
    observables: [angular_speed]
    averages: {orbit_radius: "hypot(x, y)"}
    theory:
      angular_speed: kappa * sqrt(max(1/(kappa*tau) - 1, 0))
      orbit_radius: min(sqrt(tau/kappa), 1/kappa)
    seeds: 1
    replicas: 8
    burn_in: 300
    time: 800
    dt: auto
