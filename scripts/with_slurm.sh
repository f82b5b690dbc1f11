#!/usr/bin/env bash
# Runs a command beside a one-node SLURM cluster on loopback that exists only for that time.
# Needs root and Debian's slurm-wlm and munge. It has its own key, socket and state, and touches nothing in /etc.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
    echo "$0: $1" >&2
    exit 1
}
[ "$(id -u)" = 0 ] || fail "slurmd needs root"
command -v slurmctld slurmd munged >/dev/null || fail "install slurm-wlm and munge"
host=$(hostname --short)
# The daemons listen on the address of the host's name.
[[ $(getent ahostsv4 "$host") == 127.* ]] || fail "$host must resolve to a loopback address; see /etc/hosts"

state=$(mktemp --directory)
daemons=()
stop() {
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
read -r controller_port node_port < <(python3 -c '
import socket
servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(server.getsockname()[1] for server in servers))')

export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=xlinkflow
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
JobCompType=jobcomp/filetxt
JobCompLoc=$state/completed.txt
MinJobAge=3600
ReturnToService=2
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=local Nodes=$host Default=YES MaxTime=INFINITE State=UP
END

# Snakemake's plugin clears SLURM_CONF before it calls srun, which would then look for another cluster.
mkdir "$state/bin"
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
PATH=$state/bin:$PATH

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --foreground --socket="$state/munge.socket" --key-file="$state/munge.key" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
for _ in {1..50}; do [ -S "$state/munge.socket" ] && break || sleep 0.1; done
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$state/$daemon.log" 2>&1 &
    daemons+=($!)
done

for _ in {1..30}; do
    if [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$state"/*.log >&2
fail "the cluster did not start"
