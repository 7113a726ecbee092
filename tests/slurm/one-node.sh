#!/usr/bin/env bash
# one-node.sh COMMAND...: run COMMAND beside a private one-node SLURM. Needs root.
#
# The daemons listen on every address, so they get a network namespace with only loopback, and a
# mount namespace in which /etc/slurm and /run/munge are theirs. Nothing outlives the command.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    for tool in unshare ip munged slurmctld slurmd; do
        command -v "$tool" >/dev/null || {
            echo "one-node.sh: $tool is missing; install slurm-wlm, munge and iproute2" >&2
            exit 2
        }
    done
    exec unshare --net --mount bash "$0" --inside "$@"
fi
shift

ip link set lo up
ip address add 127.0.0.2/8 dev lo # the daemons stop unless there is a second address
home=$(mktemp -d)
daemons=()
finish() {
    scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
trap finish EXIT

mkdir -p "$home"/{etc,munge,state,spool} /etc/slurm /run/munge
chmod 755 "$home" "$home/munge"
mount --bind "$home/etc" /etc/slurm # the executor plugin drops SLURM_CONF
mount --bind "$home/munge" /run/munge
host=$(hostname -s)
cat >/etc/slurm/slurm.conf <<EOF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
AccountingStorageType=accounting_storage/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=600
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
EOF

head -c 1024 /dev/urandom >"$home/key"
chmod 400 "$home/key"
munged --foreground --force --key-file "$home/key" --seed-file "$home/seed" >"$home/log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do munge --no-input >/dev/null 2>&1 && break || sleep 0.1; done
for daemon in slurmctld slurmd; do
    "$daemon" -D >>"$home/log" 2>&1 &
    daemons+=($!)
done
for try in $(seq 60); do
    [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ] && break
    [ "$try" -lt 60 ] || { cat "$home/log" >&2 && exit 1; }
    sleep 0.5
done

"$@"
echo "SLURM completed $(squeue --noheader --states COMPLETED | wc -l) jobs"
