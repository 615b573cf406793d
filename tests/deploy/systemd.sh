#!/usr/bin/env bash
# In a clean root with systemd and the package: the units verify and enable, and their commands
# work as their user. systemd itself is not booted, so their sandboxing is not in force.
# shellcheck source=tests/deploy/lib.sh
source "$(dirname "$0")/lib.sh"
need_namespaces
if [[ -z ${ISOLATED:-} ]]; then
  install_packages iproute2
  unpack_root clean
  install_in_root clean systemd
  install_in_root clean '/packages/cachereplay_*.deb'
fi
isolate

in_root clean systemd-analyze verify --man=no cachereplay.service cachereplay-job@nightly.{service,timer} >verify.txt 2>&1
if grep cachereplay verify.txt; then fail "systemd objects to the units."; fi
in_root clean systemctl enable cachereplay.service cachereplay-job@nightly.timer

# start UNIT: runs its ExecStart with its user, groups, variables and state folder.
start() {
  local unit user state groups
  unit=$(sed 's/%i/nightly/g' "clean/usr/lib/systemd/system/$1")
  setting() { sed -n "s/^$1=//p" <<<"$unit" | tr -d '"'; }
  user=$(setting User) state=/var/lib/$(setting StateDirectory) groups=$(setting SupplementaryGroups)
  in_root clean install -d -o "$user" -g "$user" "$state"
  in_root clean setpriv --reuid "$user" --regid "$user" --groups "${groups:-$user}" \
    env STATE_DIRECTORY="$state" "$(setting Environment)" sh -c "$(setting ExecStart)"
}

start cachereplay.service &
wait_until "$program" health --server 127.0.0.1:50071

mkdir -p clean/var/log/nginx clean/etc/cachereplay
log=clean/var/log/nginx/access.log.1
web_log | gunzip >$log
chown root:adm $log && chmod 640 $log
cp clean/usr/share/doc/cachereplay/examples/nightly.job clean/etc/cachereplay/
start cachereplay-job@.service
same_as_built clean/var/lib/cachereplay-jobs/nightly/nightly.prom $log
sed -i 's/min_hit_ratio: [0-9.]*/min_hit_ratio: 0.999/' clean/etc/cachereplay/nightly.job
expect_exit 3 start cachereplay-job@.service
grep -qi '<html' clean/var/lib/cachereplay-jobs/nightly/report.html
