#!/usr/bin/env bash
# Installs what is missing, builds cachereplay, and runs it with the arguments given.
# Without arguments, it replays a small made-up web log.
set -euo pipefail
# shellcheck source=deploy/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

install_lists build
if [[ -f $root/build/build.ninja || -f $root/build/Makefile ]]; then
  build_target cachereplay
else
  echo "Building cachereplay. The first time takes some minutes." >&2
  build_target cachereplay -DCACHEREPLAY_TESTS=OFF
fi

if (($# == 0)); then
  set -- replay "$root/examples/access.log.gz" --policy lru,fifo,s3fifo,belady --capacity 1%,10%
fi
exec "$root/build/cachereplay" "$@"
