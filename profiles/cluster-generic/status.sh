#!/usr/bin/env bash
# Print success, failed or running for the SLURM job $1, from the state codes of `man squeue`.
job=${1%%;*}
queue=$(squeue --noheader --states all --format %T --jobs "$job" 2>&1) && state=$queue || state=
[ -n "$state" ] || state=$(sacct --noheader --allocations --parsable2 --format State --jobs "$job" 2>/dev/null)
case ${state##*$'\n'} in
COMPLETED) echo success ;;
BOOT_FAIL | CANCELLED* | DEADLINE | FAILED | LAUNCH_FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | \
    RECONFIG_FAIL | REVOKED | SPECIAL_EXIT | TIMEOUT) echo failed ;;
# A job that SLURM has forgotten will never report. A controller that does not answer may yet.
"") [[ $queue == *"Invalid job id"* ]] && echo failed || echo running ;;
*) echo running ;;
esac
