"""Rules about a device: one alert for all its gauges."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from monitor.alerts.findings import Finding, Subject
from monitor.config.gauge import Gauge
from monitor.config.site import Site
from monitor.store.state import StateDatabase
from monitor.times import local

#: A cellular link drops often; a device's last will counts once it has stayed away this long.
OFFLINE_MS = 15 * 60_000


class Device(NamedTuple):
    site: str
    device: str
    heard_ms: int
    status_text: str | None
    status_ms: int | None
    refused_ms: int | None
    refusal: str | None

    @property
    def status(self) -> dict[str, Any]:
        return dict(json.loads(self.status_text or "{}"))


def read_devices(state: StateDatabase) -> list[Device]:
    return [Device(*row) for row in state.execute("SELECT * FROM device")]


def device_subject(site: Site, device: Device, gauges: Sequence[Gauge]) -> Subject:
    wait_ms = min(site.rules.clear_after_ms, _silent_after_ms(site, gauges))
    only = gauges[0] if len(gauges) == 1 else None
    return Subject(
        f"device {device.site}/{device.device}",
        site.id,
        only.member if only else None,
        only.id if only else None,
        device.heard_ms,
        lambda _rule, seen_ms: device.heard_ms - seen_ms >= wait_ms,
    )


def device_findings(site: Site, device: Device, gauges: Sequence[Gauge], now_ms: int | None) -> Iterator[Finding]:
    """`now_ms` is None while the monitor itself cannot hear."""
    status = device.status
    if gauges and now_ms is not None:
        silent_after_ms = _silent_after_ms(site, gauges)
        gone = status.get("online") is False and (device.status_ms or 0) >= device.heard_ms
        if now_ms - device.heard_ms > (min(OFFLINE_MS, silent_after_ms) if gone else silent_after_ms):
            since = f"since {local(device.heard_ms, site.zone)}" if device.heard_ms else "at all"
            names = ", ".join(gauge.id for gauge in gauges[:20]) + ", ..." * (len(gauges) > 20)
            text = f"Device {device.device} is silent: nothing has come from it {since}. Not being watched: {names}."
            yield Finding("device-silent", "sensor", "warning", text)
    if status.get("problems"):
        yield Finding(
            "device-fault", "sensor", "warning", f"Device {device.device} reports: {'; '.join(status['problems'])}"
        )
    if device.refused_ms:
        text = f"Readings from device {device.device} were refused ({device.refusal}). See `capwatch quarantine`."
        yield Finding("refused", "sensor", "watch", text, device.refused_ms)


def _silent_after_ms(site: Site, gauges: Sequence[Gauge]) -> int:
    return min((gauge.rules.silent_after_ms for gauge in gauges), default=site.rules.silent_after_ms)
