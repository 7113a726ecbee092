#!/usr/bin/env bash
# Print success, failed or running for the SLURM job $1.
job=${1%%;*}
state=$(squeue --noheader --states all --format %T --jobs "$job" 2>/dev/null)
[ -n "$state" ] || state=$(sacct --noheader --allocations --parsable2 --format State --jobs "$job" 2>/dev/null)
case $state in
COMPLETED) echo success ;;
FAILED | CANCELLED* | TIMEOUT | OUT_OF_MEMORY | NODE_FAIL | BOOT_FAIL | DEADLINE) echo failed ;;
*) echo running ;; # also when the controller does not answer
esac
