#!/usr/bin/env bash
# The Compose file passes Compose's own check, and its services' commands work in the image.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
need_namespaces
install_packages docker-compose openssl
need_image
isolate
name_host 127.0.0.1 server
trap 'buildah rm --all >/dev/null' EXIT

write_nightly_logs
CACHEREPLAY_TOKEN=$(openssl rand -hex 32) LOGS=$here/logs \
  docker-compose -f "$root/deploy/compose/compose.yaml" --profile jobs config >project.yaml
/usr/bin/python3 "$root/tests/deploy/containers.py" project.yaml
logs=(logs/*)
same_as_built results/nightly.prom "${logs[0]}"
