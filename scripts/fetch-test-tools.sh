#!/usr/bin/env bash
# Provide Mosquitto, InfluxDB 1.x, Chromium and systemd-analyze for the tests.
# The two servers are unpacked under .tools, because installing them would start system services.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=$PWD/.tools
PATH=$tools/root/usr/sbin:$tools/root/usr/bin:$PATH:/usr/sbin

servers=()
{ command -v mosquitto && command -v mosquitto_passwd; } >/dev/null || servers+=(mosquitto)
command -v influxd >/dev/null || servers+=(influxdb)
programs=()
command -v chromium chromium-browser google-chrome >/dev/null || programs+=(chromium fonts-dejavu-core)
command -v systemd-analyze >/dev/null || programs+=(systemd)
[ $((${#servers[@]} + ${#programs[@]})) -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "The tests need mosquitto, influxd (1.x), chromium and systemd-analyze on PATH; install them and run again." >&2
  exit 1
fi

if [ ${#servers[@]} -gt 0 ]; then
  mkdir -p "$tools"/apt/{lists,archives}/partial
  apt=(apt-get -qq -o Dir::State::Lists="$tools/apt/lists" -o Dir::Cache="$tools/apt"
    -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends "${servers[@]}"
  for package in "$tools"/apt/archives/*.deb; do dpkg -x "$package" "$tools/root"; done
  rm -r "$tools/apt"
fi

if [ ${#programs[@]} -gt 0 ]; then
  as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  echo "Installing ${programs[*]} for the tests." >&2
  "${as_root[@]}" apt-get -qq update
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends \
    "${programs[@]}" >/dev/null
fi
