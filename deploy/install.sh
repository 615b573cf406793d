#!/usr/bin/env bash
# Builds cachereplay and installs it.
#
#   install.sh [PREFIX [GIT_URL [BRANCH_OR_TAG]]]
#
# PREFIX is /usr/local unless given. With a URL, the source is a fresh clone in a folder under
# TMPDIR, which goes afterwards; without, it is the checkout that holds this script.
set -euo pipefail

prefix=$(realpath -m "${1:-/usr/local}")
source=$(dirname "${BASH_SOURCE[0]}")/..
if (($# > 1)); then
  source=$(mktemp -d)
  trap 'rm -rf "$source"' EXIT
  git clone --quiet --depth 1 ${3:+--branch "$3"} -- "$2" "$source"
fi
# shellcheck source=deploy/setup.sh
source "$source/deploy/setup.sh"

install_lists build
options=()
[[ -f $root/build/CMakeCache.txt ]] || options=(-DCACHEREPLAY_TESTS=OFF)
build_target cachereplay "${options[@]}"
install=(cmake --install "$root/build" --prefix "$prefix" --strip)
if mkdir -p "$prefix" 2>/dev/null && [[ -w $prefix ]]; then "${install[@]}"; else as_root "${install[@]}"; fi
