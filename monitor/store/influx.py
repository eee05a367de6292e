"""The production series store."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from edge.errors import OperationError
from monitor.config.services import InfluxSettings
from monitor.store.influx_http import InfluxHttp, NoDatabaseError
from monitor.store.line_protocol import capacity_lines, point_line, reading_lines
from monitor.store.series import (
    CAPACITY_FIELDS,
    PAGE,
    ChannelKey,
    Extent,
    GaugeKey,
    Point,
    Readings,
    Rows,
    Series,
    Span,
    StoreRejectedError,
    StoreUnavailableError,
    columns,
    next_window_ms,
    series_of,
)
from monitor.times import DAY_MS, END_MS, now_ms

#: The version of the measurements, tags and fields, kept in the database as `format`.
FORMAT = 1
_BYTES_PER_WRITE = 500_000
_WRITERS = 2
_CHANNELS_PER_STATEMENT = 250


class InfluxStore:
    def __init__(self, settings: InfluxSettings) -> None:
        self._http = InfluxHttp(settings)
        self._database = settings.database
        self._window_ms = settings.read_window_ms
        self._writers = ThreadPoolExecutor(_WRITERS, "influxdb")
        self._prepared = False

    def prepare(self) -> str:
        statement = "SHOW TAG VALUES FROM format WITH KEY = version"
        try:
            (series,) = self._http.query([statement])
        except NoDatabaseError:
            series = []
        versions = [int(row[1]) for one in series for row in one["values"]]
        if max(versions, default=FORMAT) > FORMAT:
            raise OperationError(
                f"{self._http.name} holds format {max(versions)}, from a newer capwatch; this release reads {FORMAT}"
            )
        if FORMAT not in versions:
            mark = point_line(Point("format", {"version": str(FORMAT)}, {"value": FORMAT}, now_ms()))
            try:
                self._http.write(mark)
            except NoDatabaseError:
                self._create()
                self._http.write(mark)
        self._prepared = True
        return f"{self._http.name}, database {self._database}"

    def write_readings(self, readings: Readings) -> None:
        self._write(chain.from_iterable(reading_lines(key, *points) for key, points in readings.items()))

    def read_readings(self, spans: Sequence[Span], limit: int = PAGE) -> list[Series]:
        if self._window_ms:
            spans = [span._replace(until_ms=min(span.until_ms, span.after_ms + self._window_ms)) for span in spans]
        groups = _neighbours(spans)
        answers = self._query([_select_readings([spans[index] for index in group], limit) for group in groups])
        found: dict[int, Series] = {}
        for group, series in zip(groups, answers, strict=True):
            rows_of = {(one["tags"]["site"], one["tags"]["channel"]): one["values"] for one in series}
            for index in group:
                key, after_ms, until_ms = spans[index]
                rows = rows_of.get(key, [])
                complete_ms = min(rows[-1][0], until_ms) if len(rows) == limit else until_ms
                if complete_ms <= after_ms < until_ms:  # The page went on a neighbour's earlier start.
                    (found[index],) = self.read_readings([spans[index]], limit)
                    continue
                start, end = (bisect_right(rows, edge, key=itemgetter(0)) for edge in (after_ms, until_ms))
                found[index] = series_of(rows[start:end], complete_ms)
        return [found[index] for index in range(len(spans))]

    def extents(self, sites: Sequence[str]) -> dict[ChannelKey, Extent]:
        found: dict[ChannelKey, Extent] = {}
        for start in range(0, len(sites), _CHANNELS_PER_STATEMENT):
            where = _any_of("site", sites[start : start + _CHANNELS_PER_STATEMENT])
            if self._window_ms:  # Such a server refuses a query over all time.
                where += f" AND time > {now_ms() - self._window_ms}ms"
            firsts, lasts = self._query(
                [f"SELECT {end}(value) FROM reading WHERE {where} GROUP BY site, channel" for end in ("first", "last")]
            )
            first_ms = {(s["tags"]["site"], s["tags"]["channel"]): s["values"][0][0] for s in firsts}
            for one in lasts:
                key, last_ms = (one["tags"]["site"], one["tags"]["channel"]), one["values"][0][0]
                found[key] = Extent(0 if self._window_ms else first_ms.get(key, last_ms), last_ms)
        return found

    def delete_readings(self, key: ChannelKey, until_ms: int) -> None:
        site, channel = map(_quote, key)
        self._query([f"DELETE FROM reading WHERE site = {site} AND channel = {channel} AND time <= {until_ms}ms"])

    def write_capacity(self, series: Sequence[tuple[GaugeKey, Rows]]) -> None:
        # Whole points go first, then the changes to single fields, which may be of the same points.
        for whole in (True, False):
            chosen = [(key, rows) for key, rows in series if ("residual_pct" in rows.fields) == whole]
            self._write(chain.from_iterable(capacity_lines(*one) for one in chosen), expiring=True)

    def read_capacity(self, key: GaugeKey, after_ms: int = -1, until_ms: int = END_MS) -> Iterator[Rows]:
        tags = " AND ".join(f"{tag} = {_quote(value)}" for tag, value in key._asdict().items())
        if self._window_ms:
            until_ms = min(until_ms, now_ms() + DAY_MS)
        window_ms = END_MS
        while after_ms < until_ms:
            end_ms = min(until_ms, after_ms + min(window_ms, self._window_ms or END_MS))
            (series,) = self._query(
                [
                    f"SELECT {', '.join(CAPACITY_FIELDS)} FROM capacity WHERE {tags} AND void = 0 "
                    f"AND time > {after_ms}ms AND time <= {end_ms}ms LIMIT {PAGE}"
                ]
            )
            page = columns(series[0]["values"] if series else [], CAPACITY_FIELDS)
            if len(page.times):
                yield page
            after_ms = int(page.times[-1]) if len(page.times) == PAGE else end_ms
            window_ms = next_window_ms(page.times, window_ms)

    def void_capacity(self, key: GaugeKey, after_ms: int, until_ms: int) -> None:
        for times, _ in self.read_capacity(key, after_ms, until_ms):
            self.write_capacity([(key, Rows(times, {"void": np.ones(len(times))}))])

    def publish(self, points: Sequence[Point]) -> None:
        self._write(map(point_line, points), expiring=True)

    def close(self) -> None:
        self._http.close()

    def _create(self) -> None:
        try:
            self._http.query([f'CREATE DATABASE "{self._database}"'])
        except StoreUnavailableError as error:
            raise StoreUnavailableError(
                f"database {self._database} does not exist and could not be created; create it, or on 2.x map a "
                f"bucket to it ({error})"
            ) from None

    def _query(self, statements: list[str]) -> list[list[dict[str, Any]]]:
        if not statements:
            return []
        if not self._prepared:
            self.prepare()
        return self._http.query(statements)

    def _write(self, lines: Iterable[bytes], expiring: bool = False) -> None:
        """Later lines are formatted while earlier ones are on their way, so their order is not kept."""
        sending: deque[Future[None]] = deque()
        try:
            for batch in _batches(lines):
                if not self._prepared:
                    self.prepare()
                if not sending and len(batch) < _BYTES_PER_WRITE:
                    self._send(batch, expiring)
                    continue
                if len(sending) > _WRITERS:
                    sending.popleft().result()
                sending.append(self._writers.submit(self._send, batch, expiring))
        finally:
            wait(sending)
        for write in sending:
            write.result()

    def _send(self, lines: bytearray, expiring: bool) -> None:
        try:
            self._http.write(bytes(lines))
        except NoDatabaseError:
            self._prepared = False
            raise
        except StoreRejectedError as error:
            # The server has kept the other lines, and would have expired these by now anyway.
            if not (expiring and "retention policy" in str(error)):
                raise


def _batches(lines: Iterable[bytes]) -> Iterator[bytearray]:
    batch = bytearray()
    for piece in lines:
        batch += piece
        if len(batch) >= _BYTES_PER_WRITE:
            yield batch
            batch = bytearray()
    if batch:
        yield batch


def _quote(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


def _any_of(tag: str, values: Iterable[str]) -> str:
    return "(" + " OR ".join(f"{tag} = {_quote(value)}" for value in dict.fromkeys(values)) + ")"


def _neighbours(spans: Sequence[Span]) -> list[list[int]]:
    """Spans that one statement can serve without reading much more than three times what each asks for."""
    groups: list[list[int]] = []
    filling: dict[int, list[int]] = {}
    for index in sorted(range(len(spans)), key=lambda index: spans[index].after_ms):
        _, after_ms, until_ms = spans[index]
        scale = (until_ms - after_ms).bit_length()
        group = filling.get(scale)
        if not group or len(group) == _CHANNELS_PER_STATEMENT or after_ms > spans[group[0]].until_ms:
            groups.append(group := [])
            filling[scale] = group
        group.append(index)
    return groups


def _select_readings(spans: Sequence[Span], limit: int) -> str:
    return (
        f"SELECT value FROM reading WHERE {_any_of('site', (span.key[0] for span in spans))} "
        f"AND {_any_of('channel', (span.key[1] for span in spans))} "
        f"AND time > {min(span.after_ms for span in spans)}ms AND time <= {max(span.until_ms for span in spans)}ms "
        f"GROUP BY site, channel LIMIT {limit}"
    )
