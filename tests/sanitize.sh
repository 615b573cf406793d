#!/usr/bin/env bash
# Builds with sanitizers in build-KIND/ and runs tests there. Further arguments go to ctest.
#   tests/sanitize.sh address   every test, under AddressSanitizer and UndefinedBehaviorSanitizer
#   tests/sanitize.sh thread    the tests of our own concurrency, under ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."

kind=${1:-}
case $kind in
  address)
    sanitizers=address,undefined
    targets=(all)
    selection=()
    ;;
  thread)
    sanitizers=thread
    targets=(cachereplay python_package base_test index_test ingest_test server_test)
    selection=(--label-regex '^(base|index|ingest|server)$')
    ;;
  *)
    echo "usage: tests/sanitize.sh address|thread [CTEST_ARGUMENT...]" >&2
    exit 2
    ;;
esac
shift

build=$PWD/build-$kind
cmake -S . -B "$build" -G Ninja -DCACHEREPLAY_SANITIZE=$sanitizers -DCACHEREPLAY_WERROR=OFF
cmake --build "$build" --parallel "${JOBS:-$(nproc)}" --target "${targets[@]}"

# Reports go to files, since many come from a server whose exit code no test looks at.
reports=$build/reports
rm -rf "$reports"
mkdir "$reports"
export ASAN_OPTIONS="log_path=$reports/address"
export UBSAN_OPTIONS="log_path=$reports/undefined:print_stacktrace=1"
export TSAN_OPTIONS="log_path=$reports/thread:suppressions=$PWD/tests/server/thread.supp"

status=0
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "${JOBS:-$(nproc)}" \
  "${selection[@]}" "$@" || status=1
for report in "$reports"/*; do
  if [[ -f $report ]]; then
    cat "$report"
    status=1
  fi
done
exit $status
