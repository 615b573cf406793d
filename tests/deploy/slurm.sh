#!/usr/bin/env bash
# A sweep on a real Slurm with two nodes equals the same sweep in one process, also when a worker is
# killed and requeued. The cluster and its network exist only in this script's namespaces.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
need_namespaces
plugin=$build/tests/deploy/libgated_policy.so
[[ -f $plugin ]] || fail "There is no $plugin. tests/run.sh builds it."
install_packages iproute2 munge slurm-client slurmctld slurmd
isolate

# Slurm resolves no name on a host that has only loopback.
address=10.71.0.1
ip link add near type veth peer name far
ip address add $address/24 dev near
ip link set near up && ip link set far up
hostname head
name_host $address head

mkdir -p state spool/node{1,2} scratch
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --force --key-file="$here/munge.key" --socket="$here/munge.socket" \
  --pid-file="$here/munge.pid" --seed-file="$here/munge.seed" 2>munge.log &
export SLURM_CONF=$here/slurm.conf TMPDIR=$here/scratch
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=head($address)
SlurmUser=root
AuthInfo=socket=$here/munge.socket,cred_expire=5
StateSaveLocation=$here/state
SlurmdSpoolDir=$here/spool/%n
SlurmctldPidFile=$here/slurmctld.pid
SlurmdPidFile=$here/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=node1 NodeHostname=head NodeAddr=$address Port=17001 CPUs=1
NodeName=node2 NodeHostname=head NodeAddr=$address Port=17002 CPUs=1
PartitionName=all Nodes=node[1-2] Default=YES State=UP
CONF
wait_until test -S munge.socket
slurmctld -D 2>slurmctld.log &
for node in node1 node2; do slurmd -D -N $node 2>$node.log & done
both_idle() { [[ $(sinfo --noheader --states=idle --format=%D) == 2 ]]; }
wait_until both_idle

head -c 24 /dev/urandom | base64 >token
"$program" serve --listen $address:50071 --store served --insecure --token-file token \
  --plugin "$plugin" 2>server.log &
server=(--server "$address:50071" --token-file token)
wait_until "$program" health "${server[@]}"
web_log >access.log.gz
for store in "${server[*]}" "--store alone"; do
  # shellcheck disable=SC2086
  "$program" generate --name zipf --zipf 0.8 --objects 100000 --requests 1000000 $store
done
write_job() {
  cat >"$1.job" <<JOB
name: "$1"
input { trace: "zipf" }
input { files: "access.log.gz" }
grid {
  policies: ["lru", "s3fifo", "gated", "arc", "random", "belady"]
  capacities: ["1%obj", "3%obj", "10%obj", "30%obj"]
  seed: 7
}
output { json: "$1.json" }
JOB
}
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
same_as_alone() {
  wait_until queue_is_empty
  tail -n 4 "$1"-*_*.out
  python3 -c '
import json, sys
a, b = ([part["replay"]["results"] for part in json.load(open(name))["parts"]] for name in sys.argv[1:])
assert a == b and sum(map(len, a)) == 48' "$1.json" alone.json
}
write_job alone
"$program" job run alone.job --store alone --plugin "$plugin" >/dev/null

submit() { "$program" job submit "$1.job" --shards 2 --worker-plugin "$plugin" "${server[@]}" --json; }
write_job plain
submit plain
same_as_alone plain

# Both workers stop at their first gated cell, so they are at work when Slurm requeues one.
write_job killed
touch gate
array=$(submit killed | python3 -c 'import json, sys; print(json.load(sys.stdin)["array_job"])')
for task in 0 1; do wait_until grep -qE '^At the gate: [0-9]+' "killed-${array}_$task.out"; done
[[ $(squeue --noheader --states=running --format=%N | sort | xargs) == "node1 node2" ]] ||
  fail "The workers are not on both nodes."
worker=$(sed -n 's/^At the gate: //p' "killed-${array}_0.out")
scontrol requeue "${array}_0"
kill -KILL "$worker" 2>/dev/null || true
is_pending() { [[ $(squeue --noheader --jobs="${array}_0" --format=%T) == PENDING ]]; }
# Slurm starts it again by itself, once its old credential has expired.
wait_until is_pending
rm gate
same_as_alone killed
cells_of() { sed -n 's/.*is done: \([0-9]*\) cells.*/\1/p' "$1"-*_0.out; }
((0 < $(cells_of killed) && $(cells_of killed) < $(cells_of plain))) || fail "The worker did not go on where it was."
note "The requeued worker replayed $(cells_of killed) of its $(cells_of plain) cells."
