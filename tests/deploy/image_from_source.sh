#!/usr/bin/env bash
# The image's build stage: compiles the committed source in the base image, then runs the main job.
# DEPLOY_CCACHE may name a ccache folder to compile through.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
need_namespaces
need_base_image

git clone --quiet "$root" source
buildah bud --pull-never --build-arg BASE=localhost/base ${DEPLOY_CCACHE:+-v "$DEPLOY_CCACHE:/ccache"} \
  -f source/deploy/Dockerfile -t localhost/from-source source
container=$(buildah from --pull-never localhost/from-source)
write_nightly_logs
new_volume store results
buildah run -v "$here/logs:/logs:ro" -v "$here/results:/results" -v "$here/store:/var/lib/cachereplay" \
  -v "$root/deploy/kubernetes/nightly:/job:ro" "$container" cachereplay job run /job/nightly.job
logs=(logs/*)
same_as_built results/nightly.prom "${logs[0]}"
buildah rm "$container"
