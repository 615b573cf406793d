#!/usr/bin/env bash
# deploy/install.sh from a git URL, and then the main job with the clone gone.
# DEPLOY_CCACHE may name a ccache folder to compile through.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"

if [[ -n ${DEPLOY_CCACHE:-} ]]; then
  install_packages ccache
  export CCACHE_DIR=$DEPLOY_CCACHE CCACHE_BASEDIR=$here CMAKE_CXX_COMPILER_LAUNCHER=ccache
fi
mkdir clones
cp "$root/deploy/install.sh" .
TMPDIR=$here/clones ./install.sh prefix "file://$root"
rmdir clones

write_nightly_logs
sed 's|"/|"|g' "$root/deploy/kubernetes/nightly/nightly.job" >nightly.job
prefix/bin/cachereplay job run nightly.job --store store
logs=(logs/*)
same_as_built results/nightly.prom "${logs[0]}"
[[ -s prefix/share/man/man1/cachereplay.1 ]]
compgen -G 'prefix/lib*/cmake/cachereplay/cachereplay-config.cmake'
