# A fast check of every rule: snakemake --cores all --configfile config/quick.yaml
# The runs are short, so errors are wide and small tau gives only bounds. Nothing of the full run is
# overwritten.

output:
  results: results/quick
  figures: figures/quick
  dpi: 150

simulation:
  seeds: [1]

angles:
  time: 3e4
turnaround:
  tau: [0.1, 0.2, 0.3, 0.5, 1, 2]
  time: 3e4
  trace_tau: 0.15
  trace_time: 2000
msd:
  time: 1e4
  longest_lag: 100
trains:
  time: 400
histogram:
  time: 3e4
walls:
  time: 3e4
  short_time: 1e4
sweep:
  seeds: [1]
  time: 1e4

extras:
  rare: {tau: [0.07, 0.5], kappa: [1000], error: 0.1}
  confinement: {tau: [0.3], kappa: [1, 30, 1000], error: 0.05}
  widths: {tau: [0.3], width: [1e-3, 0.1, 3], error: 0.05}
  convergence: {kappa: [100, 1000], dt: [1e-4, 2e-4], time: 3e4}
  laws: {tau: [0.15, 0.2, 0.5], error: 0.05}
  speed: {speed_spread: [0, 0.2, 1], error: 0.05}
  ends: {kappa_cell: [30, 100], time: 1e4, train_time: 300}
  chemotaxis: {tau: 0.5, kappa: [0, 100], parameters: {b: [1]}, time: 1e4}
  regimes: {seeds: [1, 2]}
  verdicts: {tau: [0.1], error: 0.05, strong_tau: [1], strong_kappa: 100, strong_error: 0.05}
  inference:
    tau: [0.3]
    experiments: 2
    lifelike: {frame_minutes: [12], tau: [], jumps: [], length: []}

collective:
  trains: {tau: [0.3, 1], density: [0.5, 0.95], cells: 25, width: 4e-4, time: 1000, movie_time: 0}
  monolayer:
    geometry: box
    tau: 0.3
    density: [0.5, 0.9]
    cells: 64
    radius: 1
    time: 200
    replicas: 2
    movie_time: 0
  onset:
    geometry: box
    law: cross
    tau: [0.3, 0.5, 0.8]
    cells: [9, 25]
    density: 1
    time: 400
    replicas: 8
    burn_in: 20
    show: [order, binder, susceptibility]
    movie_time: 0
  onset_mixture: {tau: []}
  disc_reversals:
    {geometry: disc, tau: 0.5, cells: [4, 5], radius: 0.3, density: 0.75, error: 0.25, movie_time: 0}
  train_reversals: {tau: []}
  discs: {geometry: disc, tau: [0.3, 1], cells: 19, density: 0.63, time: 1000, movie_time: 3}
  rings: {geometry: ring, tau: 0.3, cells: 10, density: 0.63, kappa: 100, time: 1000, movie_time: 0}
