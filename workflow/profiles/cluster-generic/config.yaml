# snakemake --profile profiles/cluster-generic. The commands are SLURM's, as an example; for another
# scheduler pass --cluster-generic-submit-cmd, -status-cmd and -cancel-cmd, or edit a copy.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster && sbatch --parsable --output .snakemake/cluster/%j.log
  --cpus-per-task {threads} --mem {resources.mem_mb}M --time {resources.runtime}
# Without it, a job that the scheduler kills for its memory or time would be waited for forever.
cluster-generic-status-cmd: bash "$BEAMBOOK_SCRIPTS/../profiles/cluster-generic/status.sh"
cluster-generic-cancel-cmd: scancel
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
