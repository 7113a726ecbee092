# The paper run. docs/config.md describes every key; docs/readings.md gives the reasons.
# A file passed with --configfile needs only the keys that differ. null removes an entry.

standalone: true            # a whole config; without this key a file is laid over the default
results: results            # folder for all output
make: [paper, replay, custom]   # targets or figure names that a plain run makes
seed: 0                     # of scatterers, routes, noise, triggers and solver starts
snr_db: null                # SNR of the channel estimates; null is noise-free

model:
  frequency_hz: 2.4e9       # carrier
  room:                     # [low, high] on each axis
    x_m: [2.5, 7.5]
    y_m: [0, 9]
    z_m: [0, 3.5]
  arrays:                   # one entry per access point
    main:
      surface: y_min        # x_min, x_max, y_min, y_max, floor or ceiling
      centre_m: [5, 0, 1]
      width_m: 2.5          # 40 antennas
      height_m: 1.5         # 24 antennas
      spacing_wavelengths: 0.5
  reflections:
    order: 1                # most reflections on one path
    gain_db: -3             # power gain of each reflection
    surfaces: null          # those that reflect; null is all but the array's own
  scatterers:               # on the surface of an ellipsoid
    centre_m: [5, 8.75, 1]
    semi_axes_m: [1.5, 0.5, 1.5]
    density_per_m3: 10      # mean number per volume of the ellipsoid
    cross_section_mean_cm2: 314.159265      # 100 pi
    cross_section_variance_cm4: 62.831853   # 20 pi

triggers:
  count: 30                 # outdated estimates per point of a figure
  chunk: 100                # most triggers in one job
  holdout: 0.25             # last share of a recording, which gives the triggers
  outdated: true            # false takes exact rows of the database instead

neighborhood:
  k: 5                      # snapshots on either side of a match
  top: 5                    # match the closest few ...
  threshold: null           # ... or all above this closeness
  squared: true             # false puts the threshold on the cosine, not on equation (1)

design:
  codebook_size: 1          # beams, L
  power_w: 1                # per beam, P; 0 dBW
  engine: auto              # conic (Algorithm 1) or fast; auto is conic for the paper's problem
  start: fast               # of Algorithm 1: fast, eigen or random
  solver: auto              # of Algorithm 1: mosek, clarabel, or auto for MOSEK if licensed
  max_iterations: 200       # of Algorithm 1
  tolerance_db: 0.01        # gap to the bound that counts as optimal
  restarts: null            # of the fast engine, where a gap remains; null is up to 48
  certify: false            # true tightens the bound to the relaxation's value
  objective: sum            # or best: the device uses its best beam alone
  constraint: total         # or per_antenna, phase_only, per_access_point
  bits: null                # of each phase, with phase_only
  access_points: null       # antennas of each; null takes them from the arrays or the file
  access_point_power_w: null    # [all] or [each]; null shares power_w by antennas
  normalise: true           # false maximises the worst received power
  outliers: 0               # share of the channels that may be given up
  target_db: null           # a worst gain to reach with as little as possible ...
  minimise: power           # ... power or beams

replay:                     # scoring on the channels that came next
  horizon: 5                # snapshots that a codebook must last ...
  horizon_s: null           # ... or seconds
  warm_up: 0.76             # share of the record before the first trigger
  window: null              # k of the paper's method; null is the horizon
  outage_db: null           # null is 6 dB below the gain with perfect knowledge

baselines:
  methods: [ebf, mrt]       # cluster and dft are possible too
  ebf_normalise: false      # true gives all channels norm one in EBF's covariance

scenarios:                  # each may also override any section above
  circle:
    trajectory:
      kind: circle
      centre_m: [5, 4.5]
      radius_m: 1.5
      snapshots: 1000       # rows of the database, over all laps
      laps: 4
      z_m: 0                # height of the device
      speed_m_s: 1          # mean speed
      speed_variation: 0.1  # relative deviation of the speed
      sway_m: 0.03          # deviation from the nominal path, per axis
      sway_scale_m: 1       # distance over which the sway changes
  zigzag:
    trajectory:
      kind: zigzag
      x_m: [3, 7]           # swings between these ...
      y_m: [1, 8]           # ... while it advances over these
      legs: 6
      snapshots: 2000
      laps: 4
      z_m: 0
      speed_m_s: 1
      speed_variation: 0.1
      sway_m: 0.03
      sway_scale_m: 1
  short_circle:
    trajectory: {kind: circle, radius_m: 0.3, snapshots: 90, laps: 3}
  warehouse:
    trajectory:
      kind: warehouse
      x_m: [3.5, 6.5]       # the outer aisles
      y_m: [2.5, 6.5]
      aisles: 3
      cross_aisles: 3
      reversals: 0.15       # chance to turn back, per stretch between forks
      stops: 0.3            # chance to stop, per stretch
      stop_s: 0.5           # mean length of a stop
      interval_s: 0.04      # between snapshots
      snapshots: 4000
      z_m: 0
      speed_m_s: 1
      speed_variation: 0.3  # from stretch to stretch
      sway_m: 0.03
      sway_scale_m: 1
  distributed:              # three access points of 8 x 4 antennas
    trajectory: {kind: circle, snapshots: 1000}
    model:
      arrays:
        main: {width_m: 0.5, height_m: 0.25}
        side: {surface: x_max, centre_m: [7.5, 6.5, 2], width_m: 0.5, height_m: 0.25}
        ceiling: {surface: ceiling, centre_m: [3.5, 5, 3.5], width_m: 0.5, height_m: 0.25}
    baselines:
      methods: [ebf, mrt, cluster, dft]

figures:                    # `set` and `grid` take any setting above, by the end of its path
  fig1_procedure:
    kind: procedure
    target: paper
    scenario: short_circle
    set: {top: 3, k: 2}
    caption: How a neighborhood is found, on a short record of three small laps.
  fig2_circle_neighborhood:
    kind: map
    target: paper
    scenario: circle
    caption: The neighborhood of one outdated estimate on the circle.
  fig3_zigzag_neighborhood:
    kind: map
    target: paper
    scenario: zigzag
    set: {threshold: 0.6428}
    caption: The neighborhood of one outdated estimate on the zig-zag.
  fig4_gain_vs_neighbors:
    target: paper
    scenario: circle
    grid:
      top: [1, 2, 5, 10, 15, 20]
      codebook_size: [1, 2]
    caption: Worst gain over the neighborhood against the length of the initial list.
  fig5_gain_vs_threshold:
    target: paper
    scenario: circle
    grid:
      threshold: [0.2, 0.3, 0.4, 0.5, 0.6]
      codebook_size: [1, 2]
    caption: Worst gain over the neighborhood against the closeness threshold.
  fig6_gain_vs_codebook_size:
    target: paper
    scenario: zigzag
    set: {threshold: 0.766}
    grid:
      codebook_size: [1, 2, 3, 4, 5]
    caption: Worst gain over the neighborhood against the number of beams.
  convergence:
    kind: convergence
    target: paper
    scenario: circle
    set:
      triggers.count: 10
      design: {start: random, codebook_size: 2, objective: sum, constraint: total, bits: null, outliers: 0}
    caption: Algorithm 1 from a random start, against the bound of each trigger.
  single_channel:
    kind: table
    target: paper
    scenario: circle
    set: {top: 1, k: 0, outdated: false}
    grid:
      codebook_size: [1, 2]
    caption: The methods on one exact channel.
  replay_distribution:
    kind: distribution
    target: replay
    set: {triggers.count: 80}
    grid:
      codebook_size: [1, 2]
      scenario: [circle, zigzag, warehouse]
    caption: Worst gain over the next snapshots, which no method but the clairvoyant has seen.
  replay_vs_horizon:
    kind: replay
    target: replay
    set: {codebook_size: 2}
    grid:
      horizon: [2, 5, 10, 20]
      scenario: [circle, warehouse]
    caption: Held-out gain of two beams against how long they must last.
  replay_vs_snr:
    kind: replay
    target: replay
    scenario: circle
    set: {codebook_size: 2}
    grid:
      snr_db: [-10, -5, 0, 10, 20]
    caption: Held-out gain of two beams against the SNR of the estimates, per antenna.
  hardware_constraints:
    target: hardware
    scenario: distributed
    set: {codebook_size: 3, engine: fast}
    grid:
      constraint: [total, per_access_point, per_antenna, phase_only]
      objective: [sum, best]
    caption: Worst gain of three beams over the neighborhood, under each limit.
  hardware_bits:
    target: hardware
    scenario: distributed
    set: {codebook_size: 3, constraint: phase_only}
    grid:
      bits: [1, 2, 3, 4]
      objective: [sum, best]
    caption: Worst gain of three beams over the neighborhood, with quantised phases.
  hardware_constraints_replay:
    kind: replay
    target: hardware
    scenario: distributed
    set: {codebook_size: 3}
    grid:
      constraint: [total, per_access_point, per_antenna, phase_only]
      objective: [sum, best]
    caption: Held-out gain of three beams under each limit.
  hardware_bits_replay:
    kind: replay
    target: hardware
    scenario: distributed
    set: {codebook_size: 3, constraint: phase_only}
    grid:
      bits: [1, 2, 3, 4]
      objective: [sum, best]
    caption: Held-out gain of three beams with quantised phases.
  gain_map:
    kind: coverage
    target: hardware
    scenario: circle
    set: {codebook_size: 2}
    caption: Gain over the floor of the two-beam codebooks for one outdated estimate.

claims:                     # the figures that results/claims.md is computed from
  neighbors: fig4_gain_vs_neighbors
  threshold: fig5_gain_vs_threshold
  size: fig6_gain_vs_codebook_size
  single: single_channel

style:
  palette: colorblind       # a seaborn palette
  font_scale: 1
  width_in: 7.16            # two columns of an IEEE page
  dpi: 200                  # of the PNG files
