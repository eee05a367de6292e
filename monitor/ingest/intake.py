"""What to do with each MQTT message. Nothing is acknowledged until `commit` has put it on disk."""

import json
import logging
import time
from dataclasses import dataclass, field

from paho.mqtt.matcher import MQTTMatcher

from edge import wire
from edge.errors import InputError
from monitor import times
from monitor.config.load import Config
from monitor.config.site import Site, Uplink
from monitor.ingest import journal, quarantine
from monitor.ingest.journal import Entry
from monitor.ingest.payloads import decode_readings, message_id, parse
from monitor.ingest.quarantine import Refusal
from monitor.ingest.uplinks import decode_uplink, uplink_device
from monitor.store.state import StateDatabase

log = logging.getLogger(__name__)

#: A device may send this many seconds' worth of messages at once, as when a backlog drains.
BURST_SECONDS = 200
MAX_DEVICES_PER_SITE = 1000
_LATEST_KNOWN = "SELECT (SELECT max(heard_ms) FROM device), (SELECT max(last_ms) FROM channel)"


@dataclass(slots=True)
class _Pending:
    entry: Entry = field(default_factory=Entry)
    refusals: list[Refusal] = field(default_factory=list)
    heard: dict[tuple[str, str], int] = field(default_factory=dict)
    statuses: dict[tuple[str, str], tuple[str, int]] = field(default_factory=dict)
    acks: list[tuple[str, dict[str, object]]] = field(default_factory=list)
    size: int = 0


class Intake:
    def __init__(self, config: Config, state: StateDatabase) -> None:
        self._state = state
        self._pending = _Pending()
        #: For each site's devices: the messages that it may still send at once, and as of when.
        self._allowances: dict[str, dict[str, tuple[float, int]]] = {}
        self._clock_offset_ms = -(2**62)
        # The clock may have stepped back already, or may do so before the first message.
        for known_ms in (times.now_ms(), *state.execute(_LATEST_KNOWN).fetchone()):
            self._latest_ms(known_ms or 0)
        self.configure(config)

    def configure(self, config: Config) -> None:
        uplinks = MQTTMatcher()  # type: ignore[no-untyped-call]
        topics = [wire.topic(site, "+", leaf) for site in config.sites for leaf in ("readings", "status")]
        for site in config.sites.values():
            for uplink in site.uplinks:
                uplinks[uplink.topic] = site, uplink
                topics.append(uplink.topic)
        self._sites, self._settings, self._uplinks, self.topics = (config.sites, config.monitor, uplinks, topics)

    @property
    def full(self) -> bool:
        """Whether enough is held in memory that it should be committed now."""
        return self._pending.entry.count >= 20_000 or self._pending.size >= 4 << 20

    def take(self, topic: str, payload: bytes, retained: bool, now_ms: int) -> None:
        pending = self._pending
        pending.size += len(payload)
        site_id = device = ""
        ack: dict[str, object] | None = None
        try:
            site, sender, leaf, uplink = self._route(topic)
            site_id = site.id
            allowed = self._allow(site.id, sender, now_ms)
            device = sender
            if leaf == "status":
                self._take_status(site.id, device, payload, retained, now_ms)
                return
            if not retained:
                pending.heard[site.id, device] = now_ms
            document = parse(payload)
            identity = None if uplink else message_id(document)
            if not allowed:
                if identity is not None:
                    return  # With no acknowledgement the device keeps it, and sends it again.
                raise InputError(f"over the limit of {self._settings.messages_per_second} messages a second")
            if identity is not None:
                ack = {"id": identity, "time": now_ms}
                pending.acks.append((wire.topic(site.id, device, "ack"), ack))
            latest_ms = self._latest_ms(now_ms)
            if uplink:
                decoded = decode_uplink(uplink, device, document, site.zone, latest_ms)
            else:
                decoded = decode_readings(document, site.zone, latest_ms)
            if decoded.refused and not decoded.channels:
                raise InputError(decoded.reason)
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("a message on %r could not be decoded", topic)
            if not (retained and self._known(topic, payload)):
                pending.refusals.append(Refusal(now_ms, site_id, device, topic, str(error), payload))
            if ack is not None:
                ack["rejected"] = str(error)
            return
        pending.entry.add(site.id, device, 0 if retained else now_ms, decoded.channels)
        if decoded.refused:
            pending.refusals.append(Refusal(now_ms, site.id, device, topic, decoded.reason, payload))
            if ack is not None:
                ack |= {"refused": decoded.refused, "reason": decoded.reason}

    def commit(self, now_ms: int) -> list[tuple[str, dict[str, object]]]:
        """Put all that was taken on disk, and return the acknowledgements to publish. On failure it is all kept."""
        pending = self._pending
        with self._state.transaction() as connection:
            journal.append(self._state, pending.entry, now_ms, self._settings.journal_megabytes)
            quarantine.keep(self._state, pending.refusals)
            connection.executemany(
                "INSERT INTO device (site, device, heard_ms) VALUES (?1, ?2, ?3) "
                "ON CONFLICT DO UPDATE SET heard_ms = ?3",
                [(*key, heard_ms) for key, heard_ms in pending.heard.items()],
            )
            connection.executemany(
                "INSERT INTO device (site, device, status, status_ms) VALUES (?1, ?2, ?3, ?4) "
                "ON CONFLICT DO UPDATE SET status = ?3, status_ms = ?4 WHERE status IS NOT ?3",
                [(*key, *status) for key, status in pending.statuses.items()],
            )
        self._pending = _Pending()
        return pending.acks

    def _latest_ms(self, now_ms: int) -> int:
        """The time, ignoring any step back: our own clock's fault must not put good readings in the future."""
        running_ms = time.monotonic_ns() // 1_000_000
        self._clock_offset_ms = max(self._clock_offset_ms, now_ms - running_ms)
        return running_ms + self._clock_offset_ms

    def _route(self, topic: str) -> tuple[Site, str, str, Uplink | None]:
        """Site and device come from the topic, which the broker's access control vouches for."""
        levels = topic.split("/")
        if topic.startswith(wire.PREFIX + "/") and len(levels) == 5 and levels[2] in self._sites:
            return self._sites[levels[2]], wire.check_id(levels[3]), levels[4], None
        for site, uplink in self._uplinks.iter_match(topic):  # type: ignore[no-untyped-call]
            return site, uplink_device(uplink, topic), "readings", uplink
        raise InputError("this monitor has no site for the topic")

    def _allow(self, site: str, device: str, now_ms: int) -> bool:
        rate = self._settings.messages_per_second
        devices = self._allowances.setdefault(site, {})
        if device not in devices and len(devices) >= MAX_DEVICES_PER_SITE:
            raise InputError(f"over the limit of {MAX_DEVICES_PER_SITE} devices at one site")
        left, since_ms = devices.get(device) or (rate * BURST_SECONDS, now_ms)
        left = min(rate * BURST_SECONDS, left + max(0, now_ms - since_ms) * rate / 1000)
        devices[device] = left - (left >= 1), now_ms
        return left >= 1

    def _take_status(self, site: str, device: str, payload: bytes, retained: bool, now_ms: int) -> None:
        if not payload:  # Someone cleared the retained status.
            self._pending.statuses[site, device] = "{}", now_ms
            return
        given = parse(payload)
        problems = given.get("problems")
        status = {
            "online": given.get("online") is not False,
            "problems": [str(problem)[:500] for problem in problems[:20]] if isinstance(problems, list) else [],
            "clock": str(given.get("clock", "ok"))[:20],
        } | {
            key: given[key]
            for key in ("spool_readings", "spool_bytes", "interval_s")
            if type(given.get(key)) in (int, float) and 0 <= given[key] < 1e15
        }
        self._pending.statuses[site, device] = json.dumps(status), now_ms
        if status["online"] and not retained:
            self._pending.heard[site, device] = now_ms

    def _known(self, topic: str, payload: bytes) -> bool:
        """A bad retained message comes again at every connection."""
        return bool(self._state.value("SELECT 1 FROM quarantine WHERE origin = ? AND payload = ?", topic, payload))
