#!/usr/bin/env bash
# Runs a command beside a one-node SLURM on loopback, then stops what it started. Needs root, and Debian's
# slurmctld, slurmd, slurm-client and munge.
set -euo pipefail

# Snakemake's plugin drops SLURM_CONF inside jobs, so the config must stand in its default place.
conf=/etc/slurm/slurm.conf
for existing in "$conf" /etc/slurm-llnl/slurm.conf /run/slurm/conf/slurm.conf "${SLURM_CONF:-}"; do
    if [[ -e $existing ]]; then
        echo "Refusing to run: this machine already has a SLURM config, $existing." >&2
        exit 1
    fi
done
if [[ $EUID -ne 0 ]]; then
    echo "Run this as root: it writes $conf for the length of the test." >&2
    exit 1
fi
for tool in munged slurmctld slurmd sbatch; do
    command -v "$tool" >/dev/null || { echo "$tool is missing: install slurmctld slurmd slurm-client munge." >&2 && exit 1; }
done

state=$(mktemp -d)
daemons=()
stop() {
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$conf" "$state"
}
trap stop EXIT
trap 'exit 1' INT TERM

chmod 755 "$state"
mkdir -p "$state"/{controller,node} "$(dirname "$conf")"
(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
host=$(hostname -s)
cat >"$conf" <<CONF
ClusterName=heatshift
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

munged --foreground --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [[ -S $state/munge.socket ]] || sleep 0.1; done
slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N "$host" >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 60); do
    if [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "SLURM did not start." >&2
tail -n 20 "$state"/*.log >&2
exit 1
