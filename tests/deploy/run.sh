#!/usr/bin/env bash
# Tries the ways to deploy cachereplay: the scripts named, as `run.sh deb slurm`, or all of them.
# They use the build in build/, install what they need, and share one work folder.
set -uo pipefail
cd "$(dirname "$0")" || exit 1

names=("$@")
((${#names[@]} > 0)) || names=(deb image compose kubernetes systemd slurm scaling git_install image_from_source)
if [[ -z ${DEPLOY_WORK:-} ]]; then
  DEPLOY_WORK=$(mktemp -d)
  trap 'rm -rf --one-file-system "$DEPLOY_WORK"' EXIT
fi
export DEPLOY_WORK
mkdir -p "$DEPLOY_WORK"

passed=0 failed=0 skipped=0
for name in "${names[@]}"; do
  log=$DEPLOY_WORK/$name.log
  start=$SECONDS
  bash "./$name.sh" >"$log" 2>&1 </dev/null
  case $? in
    0) verdict=passed passed=$((passed + 1)) ;;
    77) verdict=skipped skipped=$((skipped + 1)) ;;
    *) verdict=FAILED failed=$((failed + 1)) && tail -n 40 "$log" ;;
  esac
  echo "$name: $verdict in $((SECONDS - start)) s"
  sed -n 's/^note: /  /p' "$log"
done
echo "deploy: $passed passed, $failed failed, $skipped skipped"
((failed == 0))
