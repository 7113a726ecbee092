# Every figure on an array of 8 x 4 antennas and few triggers, for a first look:
#   beambook run --configfile examples/small.yaml
results: results/small
make: [paper, replay_distribution]
model:
  arrays:
    main: {width_m: 0.5, height_m: 0.25}
triggers: {count: 4}
figures:
  fig4_gain_vs_neighbors:
    grid: {top: [1, 5], codebook_size: [2]}
  fig5_gain_vs_threshold:
    grid: {threshold: [0.5, 0.6], codebook_size: [2]}
  fig6_gain_vs_codebook_size:
    grid: {codebook_size: [1, 2]}
  convergence:
    set: {triggers.count: 4}
  single_channel:
    grid: {codebook_size: [1]}
  replay_distribution:
    set: {triggers.count: 8}
    grid: {codebook_size: [2], scenario: [warehouse]}
