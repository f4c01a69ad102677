# Every parameter of the workflow. config/README.md describes each key.
#
# Times are in units of the persistence time P, and lengths in units of v0 P. Values are the
# paper's, except those marked "ours", which the paper leaves open. A `time` is the total for one
# point, over all its seeds and replicas. A list can also be one value, or a range:
#   tau: {from: 0.1, to: 1, count: 5, spacing: log}
# `velalign cost` says what a change will take before you run it.

# ---- Your own question: `snakemake --cores all sweep` draws figures/sweep.pdf ----
sweep:                    # docs/studies.md has every key; any setting of the model takes a list
  tau: [0.2, 0.3, 0.5]
  kappa: [10, 100]        # points in a trap; may be empty
  width: [0.01]           # points between hard walls; may be empty
  law: arcsin             # or sine, cross, none, or a formula
  observables: []         # such as diffusivity, msd or occupancy; docs/reference.md lists them
  error: off              # 0.02 measures each point to 2%, in place of runs of a fixed time
  # seeds: [1, 2]         # these three are the defaults for one cell
  # time: 1e5
  # dt: 1e-4

# ---- More of them, with the same keys: `snakemake --cores all NAME` draws figures/sweeps/NAME.pdf ----
sweeps:
#  rare:
#    tau: {from: 0.05, to: 1, count: 6, spacing: log}
#    law: [arcsin, sine]
#    error: 0.03
#  flock:                 # examples/ has more
#    geometry: box
#    cells: 100
#    density: [0.5, 0.7, 0.9]
#    observables: [polar_order, psi6]
#    averages: {pace: "hypot(vx, vy)"}

# ---- Your own cell tracks: results/experiments/ and figures/comparisons.pdf ----
experiments:
#  control:
#    confined: [tracks/control_stripes.csv]
#    free: [tracks/control_2d.csv]
#  taxol:
#    against: control     # to compare days and not just cells, see docs/experiments.md
#    confined: [tracks/taxol_stripes*.csv]
#    persistence: 1.2
#    label: 10 nM taxol

comparison:
  show: []                # such as [speed, run_length, tau]; by default, four measures
  confined_label: confined
  free_label: free

# ---- Shared settings ----
redraw: false             # true draws figures from the tables as they are, and simulates nothing

output:
  results: results
  figures: figures
  dpi: 250                # of the PNG files
  svg: false              # true writes SVG files too
  font_size: 8            # in points, of tick labels; other text keeps its proportion

cluster:                  # with `--profile workflow/profiles/slurm`
  max_minutes: 1440       # your site's time limit; a longer job takes several submissions
  max_threads: 2          # the most cores for one long job

archive:                  # `snakemake --cores all archive`
  runs: false             # true packs the simulations too

simulation:
  dt: 1e-4                # Euler-Maruyama step
  kappa: 1000             # stiffness of the trap in "strong confinement"
  seeds: [1, 2]           # ours: a job each, which share a point's time
  replicas: auto          # ours: per job; up to 128, while each is at least 200 long
  sample_interval: 2      # ours: between stored positions; turnarounds are found at every step
  precision: float32      # ours: of the angle and the noise; or float64

fit:
  cutoff: auto            # ours: start of the exponential tail; 1.5 in strong confinement
  resamples: 2000         # ours: of the bootstrap
  min_events: 5           # ours: a point with fewer turnarounds is shown as a bound

# ---- The paper's figures ----
illustration:             # Figure 1, a sketch in the paper, so all ours
  tau: 0.3
  kappa: 1                # weak, so that the sideways motion can be seen
  time: 12

angles:                   # Figure 2
  tau: [0.1, 0.3, 1]      # ours
  time: 1e6
  bins: 60                # ours

turnaround:               # Figures 3 and 7
  tau: [0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2]  # ours
  time: 1e6
  trace_tau: 0.1
  trace_time: 6e4         # ours: ten turnaround times

msd:                      # Figure 4
  tau: 0.3
  kappa: [0, 1, 10, 100, 1000]  # ours: the paper's text names 0, 1 and 100
  time: 2e5               # ours
  shortest_lag: 0.01      # ours
  longest_lag: 1000       # ours

trains:                   # Figure 5
  tau: [0.1, 0.3, 1]
  cells: 25
  radius: 1
  length: 100
  kappa_cell: 100         # stiffness of the repulsion
  ends: false             # periodic; true closes the channel
  time: 1e4               # one continuous run, with the first seed
  sample_interval: 0.5    # ours
  shown_time: 200         # ours: positions are drawn for this long
  snapshot_tau: 0.3
  snapshot_gap: 5
  snapshots: 5            # ours

histogram:                # Figure 6
  tau: 0.5
  time: 1e6
  bins: 60                # ours

walls:                    # Figure 7, at the values in turnaround.tau
  width: 4e-4
  time: 1e6
  short_time: 1e5         # in place of `time`,
  short_from_tau: 0.3     # from this tau upwards

# ---- Past the paper, so all ours: `snakemake --cores all extras` ----
extras:
  rare:                   # turnarounds far too rare for plain runs
    tau: [0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.3, 0.7, 2]
    kappa: [100, 1000]
    width: [4e-4]
    error: 0.03           # of each point, as `velalign measure` takes it
  confinement:            # how strong is strong? This and the like are studies, as `sweep` is
    tau: [0.2, 0.3, 0.5, 1]
    kappa: [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000]
    error: 0.01
  widths:                 # how narrow is narrow?
    tau: [0.3, 0.5]
    width: [1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]
    error: 0.01
  convergence:            # the bias of the time step, apart from that of a finite kappa
    tau: 0.3
    kappa: [100, 300, 1000]
    dt: [2e-5, 5e-5, 1e-4, 2e-4]
    time: 1e6
  laws:                   # other simulators' alignment laws
    law: [arcsin, cross, sine]
    tau: [0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 1]
    error: 0.015
  speed:                  # a fluctuating speed
    tau: 0.3
    speed_spread: [0, 0.1, 0.2, 0.3, 0.5, 0.7, 1]
    error: 0.01
  chemotaxis:             # for the supplement
    tau: 0.25
    kappa: [0, 1000]
    parameters: {b: [0, 0.2, 0.4, 0.7, 1]}
  ends:                   # a closed channel, for one cell and for a train
    tau: 0.3
    kappa_cell: [10, 30, 100, 300, 1000]
    length: 20
    time: 5e4
    train_cells: 5
    train_time: 5e3
  regimes:                # Figure 5's runs, repeated
    seeds: [1, 2, 3, 4]
  verdicts:               # precise turnaround times, for the claims table
    tau: [0.1, 0.125, 0.15, 0.2]  # Figure 7's points to measure again, at simulation.dt
    error: 0.01
    strong_tau: [0.1, 0.3, 1]     # trap against walls where both are strong, as dt -> 0
    strong_kappa: 1e4
    strong_width: 4e-4
    strong_error: 0.03
  inference:              # `velalign infer` on synthetic experiments
    tau: [0.15, 0.3, 1]
    experiments: 100
    variant_tau: 0.3      # for the cases below
    width: 0.1            # between hard walls
    speed_cv: 0.3         # cells that differ in speed
    lifelike:             # cells that change speed, rest and wobble; a case for each value
      frame_minutes: [2, 6, 12]
      tau: [0.2, 0.6]
      jumps: [0.002]      # the share of links that jump
      length: [20]        # stripes with ends

# ---- Many cells, so all ours: `snakemake --cores all collective` ----
collective:               # a study under each name; add your own, or leave one out with `tau: []`
  trains:
    tau: [0.1, 0.2, 0.3, 0.5, 1]
    density: [0.25, 0.5, 0.75, 0.95]  # the share of the length that cells cover
    cells: 25
    width: 4e-4           # Figure 7's walls, which allow a longer step than kappa = 1000
    time: 2e4
    replicas: 8           # independent starts
    burn_in: 500
  monolayer:
    geometry: box
    tau: [0.1, 0.3, 0.5, 1]
    density: [0.5, 0.6, 0.7, 0.8, 0.9]  # the share of the area
    cells: 256
    radius: [0.2, 1]
    law: arcsin
    attraction: 0
    time: 600
    replicas: 8
    burn_in: 150
    sample_interval: 2
    show: [order, psi6]
  onset:                  # of flocking, where Binder's cumulant is the same at each size
    geometry: box
    law: cross
    tau: [0.42, 0.46, 0.5, 0.54, 0.58]
    cells: [36, 81, 196]
    density: 1
    time: 4000
    replicas: 8
    sample_interval: 2
    show: [order, binder, susceptibility]
    movie_time: 0
  onset_mixture:
    geometry: box
    law: cross
    tau: [0.42, 0.46, 0.5, 0.54, 0.58]
    cells: [36, 81, 196]
    density: 1
    radius_spread: 0.15   # which keeps the cells from crystallising
    time: 4000
    replicas: 8
    sample_interval: 2
    show: [order, binder, susceptibility]
    movie_time: 0
  discs:
    geometry: disc
    tau: [0.1, 0.2, 0.3, 0.5, 1]
    cells: [4, 7, 19, 37, 61]
    density: 0.63         # which sets the disc's radius
    replicas: 8
  rings:
    geometry: ring
    tau: [0.1, 0.2, 0.3, 0.5, 1]
    cells: [3, 5, 10, 20, 40]
    density: 0.63         # the share of the centre line
    kappa: 100
    time: 2e4
    replicas: 8
  disc_reversals:
    geometry: disc
    tau: 0.2
    cells: [2, 3, 4, 5, 6, 7, 8]
    radius: 0.3
    density: 0.75
    error: 0.2            # as `velalign measure` takes it, in place of time, replicas and dt
    movie_time: 0
  train_reversals:
    tau: 0.2
    cells: [2, 3, 5, 8, 12, 25]
    density: 0.5
    width: 4e-4
    error: 0.2
    movie_time: 0
#  paper_train:           # Figure 5's at tau = 0.1, which takes about ten minutes of CPU time
#    {tau: 0.1, cells: 25, length: 100, error: 0.2, movie_time: 0}

# ---- Checks on comparing and planning experiments: each is a target of its own ----
comparison_check:
  tau: 0.3
  ratio: [1.25, 1.5]      # true effects on τ and T, besides none
  variation: 0.15         # between days
  replicates: [3, 5]
  days: 100               # analysed for each ratio
design_check:             # options of `velalign design`, in µm and hours
  speed: 30
  persistence: 1.5
  alignment_time: 0.4
  versus: 0.6
  width: 2
  days: 48                # analysed for each condition
