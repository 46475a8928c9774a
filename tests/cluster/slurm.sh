#!/usr/bin/env bash
# Start a one-node SLURM cluster on 127.0.0.1, run the small configuration on it and locally,
# compare the values, and stop it. For a disposable Debian machine: `make test-slurm`, as root.
set -euo pipefail
cd "$(dirname "$0")/../.."
checkout=$PWD
# The executor drops SLURM_CONF from jobs, so the file has to be in its usual place.
conf=/etc/slurm/slurm.conf

refuse() {
    echo "error: $*" >&2
    exit 1
}

# No SLURM command runs before the file is written: without it, they look for a controller in DNS.
for found in "$conf" /etc/slurm-llnl/slurm.conf /run/slurm/conf; do
    [[ ! -e $found && ! -L $found ]] || refuse "SLURM is already set up here ($found), and is left alone"
done
for name in SLURM_CONF SLURM_CONF_SERVER SLURM_JOB_ID; do
    [[ -z ${!name:-} ]] || refuse "SLURM is already set up here ($name is set), and is left alone"
done
if grep -qsxE 'slurm(ctld|d|dbd)' /proc/[0-9]*/comm; then
    refuse "SLURM is already running here, and is left alone"
fi
[[ $EUID == 0 ]] || refuse "writing $conf and starting the daemons needs root"
for program in munged mungekey slurmctld slurmd sbatch; do
    command -v $program >/dev/null ||
        refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge"
done

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
stop() {
    set +e
    scancel --me --quiet 2>/dev/null
    for ((i = ${#daemons[@]} - 1; i >= 0; i--)); do
        kill "${daemons[i]}"
        wait "${daemons[i]}"
    done
    rm -f "$conf"
    if [[ ${passed:-} ]]; then rm -rf "$work"; else echo "The logs are in $work" >&2; fi
}
trap stop EXIT

mkdir -p "${conf%/*}" "$work"/{state,spool,local,cluster}
cat >"$conf" <<CONF
ClusterName=unshuffle
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
# A job that outgrows its request for memory is killed, as on most clusters.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
SlurmdParameters=config_overrides
# With no accounting, Snakemake asks squeue, which forgets a job after this many seconds.
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=${CPUS:-2} RealMemory=4000
PartitionName=all Nodes=localhost Default=YES
CONF

start() {
    "$@" >"$work/$1.log" 2>&1 &
    daemons+=($!)
}
await() {
    for _ in {1..60}; do
        eval "$1" && return
        sleep 0.5
    done
    refuse "gave up waiting for: $1"
}
mungekey --create --keyfile "$work/munge.key"
start munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munge.seed"
await '[[ -S $work/munge.socket ]]'
start slurmctld -D
start slurmd -D -N localhost
await '[[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]'

run() {
    "$checkout/.venv/bin/python" -m snakemake --configfile "$checkout/workflow/small.yaml" "$@"
}
run --directory "$work/local" --cores "${CPUS:-2}" --config require_all=true
run --directory "$work/cluster" --profile workflow/profiles/slurm --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2

for name in table2.csv figure3.csv disagreements.md; do
    cmp "$work"/{local,cluster}/small/figures/$name
done
.venv/bin/python -m unshuffle audit --all --directory "$work/cluster/small"
jobs=$(squeue --noheader --states COMPLETED | wc -l)
((jobs > 0)) || refuse "no job ran under SLURM"
echo "$jobs SLURM jobs gave the values of the local run."
passed=yes
