#!/usr/bin/env bash
# The manifests build under kustomize and fit the published schema, and their commands work in the
# image. No cluster takes part.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
need_namespaces
command -v kubectl >/dev/null || install_packages kubernetes-client
command -v npm >/dev/null || install_packages npm
install_packages openssl
need_image
[[ -d $work/schema/node_modules ]] ||
  npm install --prefix "$work/schema" --no-audit --no-fund --ignore-scripts kubernetes-models@4.5.1 typescript@5.4.5
isolate
name_host 127.0.0.1 cachereplay
trap 'buildah rm --all >/dev/null' EXIT

export KUBECONFIG=/dev/null
{ kubectl kustomize "$root/deploy/kubernetes" && echo --- && kubectl kustomize "$root/deploy/kubernetes/sweep"; } >all.yaml

# The package's validators let unknown fields pass, and its types do not; so both are asked.
check_schema() {
  /usr/bin/python3 -c '
import json, sys, yaml
for n, item in enumerate(yaml.safe_load_all(sys.stdin)):
    kind, version = item.pop("kind"), item.pop("apiVersion")
    print(f"import {{{kind} as K{n}}} from \"kubernetes-models/{version}/{kind}\";")
    print(f"new K{n}({json.dumps(item)}).validate();")' >"$work/schema/check.ts"
  (cd "$work/schema" && node_modules/.bin/tsc --strict --skipLibCheck --module node16 check.ts && node check.js)
}
check_schema <all.yaml
if sed s/readinessProbe/readyProbe/ all.yaml | check_schema; then fail "A misspelt field passes."; fi

# As docs/deploy.md makes the secret.
mkdir -p secrets/cachereplay
(cd secrets/cachereplay && openssl rand -hex 32 >token &&
  openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=cachereplay \
    -addext subjectAltName=DNS:cachereplay,DNS:localhost -keyout tls.key -out tls.crt && cp tls.crt ca.crt)
write_nightly_logs
/usr/bin/python3 "$root/tests/deploy/containers.py" all.yaml
logs=(logs/*)
same_as_built results/nightly.prom "${logs[0]}"
[[ $(wc -l <results/sweep.csv) == $((1 + 2 * 8 * 5)) ]] || fail "sweep.csv lacks rows."
