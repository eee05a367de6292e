"""From the journal to the series store. Each reading is stored once, and a stored reading is never changed."""

import json
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import lt

from monitor.ingest import journal, quarantine
from monitor.ingest.journal import Entry
from monitor.ingest.quarantine import Refusal
from monitor.store.channels import Channel, announce_late, read_channels, record_arrivals, release_late
from monitor.store.series import ChannelKey, Readings, SeriesStore, Span, StoreRejectedError
from monitor.store.state import StateDatabase
from monitor.times import iso

READINGS_PER_ROUND = 200_000
_READINGS_PER_REFUSAL = 20_000


@dataclass(slots=True)
class Forwarded:
    stored: int = 0
    duplicates: int = 0
    refused: int = 0
    reasons: list[str] = field(default_factory=list)

    def add(self, other: "Forwarded") -> None:
        self.stored += other.stored
        self.duplicates += other.duplicates
        self.refused += other.refused
        self.reasons += other.reasons[: max(0, 20 - len(self.reasons))]


def forward(
    state: StateDatabase, store: SeriesStore, now_ms: int, earliest_ms: int = 0, until_id: int | None = None
) -> Forwarded | None:
    """Move the oldest part of the journal; None if it is empty. The caller holds the forwarding lock."""
    entry, last_id = journal.read(state, READINGS_PER_ROUND, until_id)
    if not last_id:
        return None
    batch = _Round(entry, now_ms)
    channels = read_channels(state, entry.readings)
    batch.put_in_order()
    if earliest_ms:
        batch.refuse_expired(earliest_ms)
    late = batch.drop_stored(store, channels)
    if late:
        announce_late(state, late)
    batch.write(store)
    stored = {
        key: Channel(entry.sources[key][0], times[0], times[-1], len(times), entry.sources[key][1])
        for key, (times, _) in batch.readings.items()
    }
    with state.transaction():
        record_arrivals(state, stored)
        release_late(state)
        quarantine.keep(state, batch.refusals)
        journal.remove(state, last_id)
    count = sum(channel.readings for channel in stored.values())
    reasons = [refusal.reason for refusal in batch.refusals]
    return Forwarded(count, entry.count - count - batch.refused, batch.refused, reasons)


class _Round:
    def __init__(self, entry: Entry, now_ms: int) -> None:
        self._entry, self._now_ms = entry, now_ms
        self.readings = entry.readings
        self.refusals: list[Refusal] = []
        self.refused = 0

    def put_in_order(self) -> None:
        for key, (times, _) in list(self.readings.items()):
            if not all(map(lt, times, islice(times, 1, None))):
                self._keep_new(key, {})

    def refuse_expired(self, earliest_ms: int) -> None:
        for key, (times, values) in list(self.readings.items()):
            if old := bisect_right(times, earliest_ms):
                self._refuse(key, times[:old], values[:old], "older than raw_retention allows")
                self._replace(key, times[old:], values[old:])

    def drop_stored(self, store: SeriesStore, channels: dict[ChannelKey, Channel]) -> dict[ChannelKey, int]:
        """Compare what lies behind a watermark with the store. Returns where truly late readings start."""
        behind = {
            key: channels[key].last_ms
            for key, (times, _) in self.readings.items()
            if key in channels and times[0] <= channels[key].last_ms
        }
        stored: dict[ChannelKey, dict[int, float]] = {key: {} for key in behind}
        spans = [span for key, last_ms in behind.items() for span in self._span_after(key, -1, last_ms)]
        while spans:
            # A short page keeps two old readings far apart from pulling in all that lies between them.
            limit = 1000 + max(len(self.readings[span.key][0]) for span in spans)
            found = store.read_readings(spans[:50], limit)
            for span, series in zip(spans[:50], found, strict=True):
                held = dict(zip(series.times.tolist(), series.values.tolist(), strict=True))
                stored[span.key] |= {time: held[time] for time in held.keys() & self.readings[span.key][0]}
                spans += self._span_after(span.key, series.complete_ms, span.until_ms)
            del spans[: len(found)]
        for key in behind:
            if stored[key]:
                self._keep_new(key, stored[key])
        firsts = {key: self.readings[key][0][0] for key in behind if key in self.readings}
        return {key: first_ms for key, first_ms in firsts.items() if first_ms <= behind[key]}

    def write(self, store: SeriesStore) -> None:
        rejected: dict[ChannelKey, tuple[str, set[int]]] = {}
        for reason, readings in _rejections(store, self.readings):
            for key, (times, _) in readings.items():
                rejected.setdefault(key, (reason, set()))[1].update(times)
        for key, (reason, bad) in rejected.items():
            pairs = dict(zip(*self.readings[key], strict=True))
            self._refuse(key, sorted(bad), [pairs.pop(time) for time in sorted(bad)], reason)
            self._replace(key, list(pairs), list(pairs.values()))

    def _span_after(self, key: ChannelKey, after_ms: int, until_ms: int) -> list[Span]:
        times = self.readings[key][0]
        start, end = bisect_right(times, after_ms), bisect_right(times, until_ms)
        return [Span(key, times[start] - 1, times[end - 1])] if start < end else []

    def _keep_new(self, key: ChannelKey, stored: dict[int, float]) -> None:
        """Drop repeats. Another value for a time that is taken is refused: the first stands."""
        new: dict[int, float] = {}
        clashes = []
        for time, value in zip(*self.readings[key], strict=True):
            if (stored[time] if time in stored else new.setdefault(time, value)) != value:
                clashes.append((time, value))
        if clashes:
            first = stored.get(clashes[0][0], new.get(clashes[0][0]))
            reason = f"{clashes[0][1]!r} differs from {first!r}, which is already stored for that time"
            self._refuse(key, [time for time, _ in clashes], [value for _, value in clashes], reason)
        times = sorted(new)
        self._replace(key, times, [new[time] for time in times])

    def _replace(self, key: ChannelKey, times: list[int], values: list[float]) -> None:
        if times:
            self.readings[key] = times, values
        else:
            del self.readings[key]

    def _refuse(self, key: ChannelKey, times: list[int], values: list[float], reason: str) -> None:
        self.refused += len(times)
        text = f"channel {key[1]!r} at {iso(times[0])}: {reason}" + f" ({len(times)} readings)" * (len(times) > 1)
        device = self._entry.sources[key][0]
        for start in range(0, len(times), _READINGS_PER_REFUSAL):
            end = start + _READINGS_PER_REFUSAL
            payload = json.dumps({"channels": {key[1]: {"t": times[start:end], "v": values[start:end]}}}).encode()
            self.refusals.append(Refusal(self._now_ms, key[0], device, device or "import", text, payload))


def _rejections(store: SeriesStore, readings: Readings) -> Iterator[tuple[str, Readings]]:
    """Write, halving whatever the store will never take until the readings at fault stand alone."""
    try:
        store.write_readings(readings)
        return
    except StoreRejectedError as error:
        reason, dropped = str(error), error.dropped
    count = sum(len(times) for times, _ in readings.values())
    if count in (1, dropped):
        yield reason, readings
        return
    items = list(readings.items())
    if len(items) > 1:
        halves = [dict(items[: len(items) // 2]), dict(items[len(items) // 2 :])]
    else:
        ((key, (times, values)),) = items
        halves = [{key: (times[part], values[part])} for part in (slice(count // 2), slice(count // 2, None))]
    for half in halves:
        yield from _rejections(store, half)
