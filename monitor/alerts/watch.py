"""Runs the rules: on each gauge whose series has moved on, and on each whose silence is due."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

from monitor.alerts import sensor
from monitor.alerts.departures import departure_findings
from monitor.alerts.devices import device_findings, device_subject, read_devices
from monitor.alerts.findings import Finding
from monitor.alerts.lifecycle import apply_findings
from monitor.alerts.structural import structural_findings
from monitor.assessment.condition import Condition, read_conditions
from monitor.config.gauge import Gauge
from monitor.config.load import Config
from monitor.store.state import StateDatabase

log = logging.getLogger(__name__)

#: Another process may have dealt with a gauge's readings, so each is looked at this often regardless.
_AT_LEAST_EVERY_MS = 10 * 60_000
#: After the monitor could not hear, devices get this long to reconnect and send what they kept.
_RECONNECT_MS = 2 * 60_000
_GAUGES_PER_TRANSACTION = 250


class Watch:
    def __init__(self, config: Config, state: StateDatabase) -> None:
        self._config, self._state = config, state
        self._look_again_ms = dict.fromkeys(config.gauges, 0)
        self._device_of: dict[str, str] = {}
        self._departures_ms: int | None = None
        #: Gauges whose rules failed, and why. The others go on.
        self.failures: dict[str, str] = {}

    def look_at_all_again(self) -> None:
        self._look_again_ms = dict.fromkeys(self._config.gauges, 0)

    def check_gauges(
        self, now_ms: int, hearing_since_ms: int | None, imported_until: Mapping[str, int] | None = None
    ) -> list[Condition]:
        """Returns the gauges that were looked at.

        Silence is judged only while the monitor can hear, which it has since `hearing_since_ms`, and, after an
        import, against the time up to which each gauge's file went on without it.
        """
        if self._departures_ms is None or abs(now_ms - self._departures_ms) >= _AT_LEAST_EVERY_MS:
            apply_findings(self._state, list(departure_findings(self._config, self._state)), now_ms)
            self._departures_ms = now_ms
        names = {name for (name,) in self._state.execute("SELECT gauge FROM due WHERE work = 'alerts'")}
        names |= {name for name, due_ms in self._look_again_ms.items() if due_ms <= now_ms}
        names |= {*(imported_until or ())}
        stream = (self._config.gauges[name] for name in sorted(names) if name in self._config.gauges)
        looked = []
        while gauges := list(islice(stream, _GAUGES_PER_TRANSACTION)):
            with self._state.transaction() as connection:
                found = []
                for condition in read_conditions(self._state, gauges):
                    name = condition.gauge.id
                    self._look_again_ms[name] = now_ms + _AT_LEAST_EVERY_MS
                    try:
                        findings = [*structural_findings(condition), *sensor.fault_findings(condition)]
                        findings += self._silence(condition, now_ms, hearing_since_ms, (imported_until or {}).get(name))
                    except Exception as error:
                        log.exception("gauge %s: the alert rules failed", name)
                        self.failures[name] = f"{type(error).__name__}: {error}"
                        continue
                    self.failures.pop(name, None)
                    found.append((sensor.gauge_subject(condition), findings))
                    looked.append(condition)
                apply_findings(self._state, found, now_ms)
                connection.executemany("DELETE FROM due WHERE work = 'alerts' AND gauge = ?", [(g.id,) for g in gauges])
        return looked

    def check_devices(self, now_ms: int, hearing_since_ms: int | None) -> None:
        gauges_of: dict[tuple[str, str], list[Gauge]] = defaultdict(list)
        for name, device_id in self._device_of.copy().items():
            gauge = self._config.gauges[name]
            gauges_of[gauge.site, device_id].append(gauge)
        found = []
        for device in read_devices(self._state):
            if site := self._config.sites.get(device.site):
                gauges = gauges_of.get((device.site, device.device), [])
                heard = now_ms >= min((_hears_from_ms(gauge, hearing_since_ms) for gauge in gauges), default=0)
                findings = device_findings(site, device, gauges, now_ms if heard else None)
                found.append((device_subject(site, device, gauges), findings))
        apply_findings(self._state, found, now_ms)

    def _silence(
        self, condition: Condition, now_ms: int, hearing_since_ms: int | None, imported_until_ms: int | None
    ) -> Iterator[Finding]:
        gauge, channel = condition.gauge, condition.channel
        if channel:
            self._device_of[gauge.id] = channel.device
        hears_from_ms = _hears_from_ms(gauge, hearing_since_ms)

        def passed(due_ms: int) -> bool:
            due_ms = max(due_ms, hears_from_ms)
            if due_ms > now_ms:
                self._look_again_ms[gauge.id] = min(self._look_again_ms[gauge.id], due_ms)
            return due_ms <= now_ms

        last_ms = channel.last_ms if channel else gauge.baselines[0].from_ms
        died_in_file = imported_until_ms is not None and imported_until_ms - last_ms > gauge.rules.silent_after_ms
        if died_in_file or (passed(sensor.silent_from_ms(condition)) and not self._device_is_dead(condition, now_ms)):
            yield sensor.silent_finding(condition)
        suspicious_ms = sensor.suspicious_from_ms(condition)
        if condition.summary and suspicious_ms is not None and (passed(suspicious_ms) or died_in_file):
            yield sensor.silent_after_moving_finding(gauge, condition.summary)

    def _device_is_dead(self, condition: Condition, now_ms: int) -> bool:
        """Then the device's own alert speaks for all its gauges."""
        gauge, channel = condition.gauge, condition.channel
        heard_ms: int | None = self._state.value(
            "SELECT heard_ms FROM device WHERE site = ? AND device = ?", gauge.site, channel and channel.device
        )
        return heard_ms is not None and now_ms - heard_ms > gauge.rules.silent_after_ms / 2


def _hears_from_ms(gauge: Gauge, hearing_since_ms: int | None) -> int:
    if hearing_since_ms is None:
        return 2**62
    return hearing_since_ms + min(_RECONNECT_MS, gauge.rules.silent_after_ms)
