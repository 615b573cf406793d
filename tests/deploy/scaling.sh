#!/usr/bin/env bash
# Prints how much faster two one-core workers are than one, and what a sweep costs its server.
# Only the results are checked: the figures mean something on two idle cores.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
mapfile -t cores < <(python3 -c 'import os; print(*sorted(os.sched_getaffinity(0)), sep="\n")')
((${#cores[@]} >= 2)) || skip "It needs two cores."

"$program" serve --listen 127.0.0.1:0 --store store >address.txt 2>server.log &
server_id=$!
trap 'kill $server_id; wait' EXIT
wait_until grep -q Listening address.txt
server=(--server "$(grep -oE '127.0.0.1:[0-9]+' address.txt | head -n 1)")

calculate() { python3 -c "print(f'{$1:$2}')"; }
server_seconds() { calculate "$(awk '{print $14 + $15}' /proc/$server_id/stat) / $(getconf CLK_TCK)" .2f; }
children_seconds() { calculate "$(awk '{print $16 + $17}' /proc/$$/stat) / $(getconf CLK_TCK)" .2f; }

# sweep NAME WORKERS TRACES GRID: sets `wall`, the server's `cpu` and `workers_cpu`, in seconds.
sweep() {
  echo "name: \"$1\" input { trace: \"$3\" } grid { $4 } output { csv: \"$1.csv\" }" >"$1.job"
  local run start before spent i workers=()
  run=$("$program" job prepare "$1.job" "${server[@]}")
  before=$(server_seconds) spent=$(children_seconds) start=$EPOCHREALTIME
  for ((i = 0; i < $2; ++i)); do
    taskset -c "${cores[i]}" "$program" job run "$1.job" --run "$run" --shard "$i/$2" "${server[@]}" &
    workers+=($!)
  done
  for i in "${workers[@]}"; do wait "$i"; done
  wall=$(calculate "$EPOCHREALTIME - $start" .2f)
  workers_cpu=$(calculate "$(children_seconds) - $spent" .2f) cpu=$(calculate "$(server_seconds) - $before" .2f)
  "$program" job collect "$1.job" --run "$run" "${server[@]}" >/dev/null
}

for seed in 1 2 3; do
  "$program" generate --name zipf-$seed --zipf 0.8 --objects 500000 --requests 5000000 --seed $seed "${server[@]}"
done
grid='policies: ["lru", "fifo", "sieve", "s3fifo", "arc", "belady"] capacities: ["0.3%", "1%", "3%", "10%"]'
sweep one 1 'zipf-*' "$grid"
alone=$wall
note "One worker: 72 cells of 5,000,000 requests in $wall s; $(calculate "72 * 5 / $workers_cpu" .0f) million requests a CPU second."
sweep two 2 'zipf-*' "$grid"
note "Two workers: $wall s, which is $(calculate "$alone / $wall" .2f) times as fast. The aim is 1.7."
ratios() { python3 -c 'import csv, sys; print([row["hits"] for row in csv.DictReader(sys.stdin)])' <"$1.csv"; }
[[ $(ratios one) == "$(ratios two)" ]] || fail "The two sweeps differ."

bytes=$("$program" traces --json "${server[@]}" |
  python3 -c 'import json, sys; print(sum(int(t["stored_bytes"]) for t in json.load(sys.stdin)["traces"]))')
sweep fetch 1 'zipf-*' 'policies: "fifo" capacities: "1%"'
note "Sending traces: $(calculate "$bytes / 15e6" .1f) bytes a request, and $(calculate "$bytes / 1e6" .0f) MB for $cpu s of the server's CPU."
"$program" generate --name tiny --zipf 0.8 --objects 100 --requests 1000 "${server[@]}"
sweep cells 2 tiny "policies: \"fifo\" capacities: [$(seq -s , -f '"%gobj"' 500)]"
note "Taking cells back: $(calculate "500 / $wall" .0f) a second, and $(calculate "$cpu * 2" .1f) ms of the server's CPU each."
