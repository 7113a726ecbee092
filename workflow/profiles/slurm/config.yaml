# snakemake --profile profiles/slurm. Add your site's account and partition with
# --default-resources slurm_account=NAME slurm_partition=NAME.
executor: slurm
jobs: 100       # at once in the queue
cores: 4        # most for one group of jobs
local-cores: 1
retries: 2      # each with twice the memory and time
keep-going: true
latency-wait: 60

# Short jobs travel together: up to this many of one stage make one job for the scheduler.
groups:
  - simulate=records
  - read_recording=records
  - fresh_pass=records
  - hold_out=records
  - neighborhoods=neighborhoods
  - design=designs
  - trace_convergence=designs
  - replay_chunk=replays
  - score=scores
  - score_replay=scores
  - floor_gain=scores
  - plot_sweep=figures
  - plot_map=figures
  - plot_procedure=figures
  - plot_convergence=figures
  - plot_replay=figures
  - plot_coverage=figures
group-components:
  - records=8
  - neighborhoods=16
  - designs=16
  - replays=8
  - scores=8
  - figures=16
