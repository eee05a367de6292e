"""The one runner: finds the gauges with work to do, and does it in batches."""

import json
import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from monitor.assessment.capacity import Capacity, series_key
from monitor.assessment.decisions import read_decisions
from monitor.assessment.job import Job
from monitor.assessment.progress import Progress
from monitor.assessment.rewind import CHECKPOINT_READINGS, Restating, save_checkpoint, series_name
from monitor.assessment.timeline import Decision, Timeline, build_timeline
from monitor.assessment.trend import update_trend
from monitor.config.gauge import Gauge
from monitor.config.load import Config
from monitor.store.channels import adopt, read_channels, take_arrivals
from monitor.store.series import PAGE, ChannelKey, SeriesStore, StoreRejectedError, StoreUnavailableError
from monitor.store.state import StateDatabase
from monitor.times import END_MS

log = logging.getLogger(__name__)

_GAUGES_PER_BATCH = 250
_RETRY_MS = 30_000
_PROBE = "SELECT 1 FROM arrival WHERE ready UNION ALL SELECT 1 FROM due WHERE work != 'alerts' LIMIT 1"


class Assessor:
    """Only one may work on a state database at a time; the caller holds the lock."""

    def __init__(self, config: Config, state: StateDatabase, store: SeriesStore) -> None:
        self._gauges, self._state, self._store = config.gauges, state, store
        self._readers: dict[ChannelKey, list[Gauge]] = defaultdict(list)
        for gauge in config.gauges.values():
            for channel in filter(None, (gauge.channel, gauge.temperature_channel)):
                self._readers[gauge.site, channel].append(gauge)
        self._capacities: dict[str, Capacity] = {}
        self._timelines: dict[str, tuple[int, Timeline]] = {}
        self._reconciled = False
        self._turn: dict[str, float] = {}
        self._caught_up: dict[str, float] = {}
        self._retry_ms: dict[str, int] = {}
        #: Gauges whose assessment failed, and why. The others go on.
        self.failures: dict[str, str] = {}

    def step(self, now_ms: int, seconds: float = 0.5) -> bool:
        """Work for about `seconds`, and say whether there is more to do."""
        deadline = time.monotonic() + seconds
        if not self._reconciled:
            self._reconcile(now_ms)
        if not self._state.value(_PROBE):
            return False
        self._take_arrivals()
        # Whoever has waited longest goes first, so a long recomputation never holds up a live gauge.
        waiting = iter(sorted(self._due("assess", now_ms), key=lambda name: self._turn.get(name, 0.0)))
        while names := list(islice(waiting, _GAUGES_PER_BATCH)):
            self._assess(names, now_ms, deadline)
            if time.monotonic() > deadline:
                break
        behind = set(self._due("assess", now_ms))
        trends = [name for name in self._due("trend", now_ms) if name not in behind]
        deadline = time.monotonic() + seconds / 4
        with self._state.transaction():
            while trends and time.monotonic() < deadline:
                with self._isolated(name := trends.pop(), now_ms):
                    update_trend(self._state, self._gauges[name])
                    self.failures.pop(name, None)
                    self._state.execute("DELETE FROM due WHERE work = 'trend' AND gauge = ?", name)
                    self._state.execute("INSERT OR IGNORE INTO due (work, gauge) VALUES ('alerts', ?)", name)
        return bool(behind or trends)

    def owes_work_from(self, started: float) -> bool:
        """Whether work is left that was there at `started`, a monotonic time. Live readings never run out."""
        rows = self._state.execute("SELECT work, gauge FROM due WHERE work != 'alerts'")
        return any(
            work == "trend" or self._caught_up.get(name, 0.0) < started
            for work, name in rows.fetchall()
            if name in self._gauges and name not in self.failures
        )

    def _due(self, work: str, now_ms: int) -> list[str]:
        rows = self._state.execute("SELECT gauge FROM due WHERE work = ?", work)
        return [name for (name,) in rows if name in self._gauges and self._retry_ms.get(name, 0) <= now_ms]

    def _reconcile(self, now_ms: int) -> None:
        """Bring the state database's list of gauges in line with the configuration."""
        state = self._state
        plans = dict(state.execute("SELECT id, plan FROM gauge"))
        decisions = read_decisions(state, self._gauges)
        timelines = {name: self._timeline(gauge, decisions[name]) for name, gauge in self._gauges.items()}
        changed = [name for name, timeline in timelines.items() if plans.get(name) != timeline.plan]
        restored = state.setting("restored", False)
        sites = sorted({self._gauges[name].site for name in (self._gauges if restored else changed)})
        extents = self._store.extents(sites) if sites else {}
        levels = {
            name: repr(list(vars(g.levels).values()) + list(vars(g.rules).values())) for name, g in self._gauges.items()
        }
        with state.transaction() as connection:
            adopt(state, extents)
            connection.executemany(
                "INSERT OR IGNORE INTO gauge (id, added_ms, series, plan) VALUES (?, ?, ?, ?)",
                [(name, now_ms, series_name(self._gauges[name]), timelines[name].plan) for name in changed],
            )
            self._mark("assess", changed)
            old_levels = dict(state.execute("SELECT id, thresholds FROM gauge"))
            moved = [name for name, text in levels.items() if old_levels[name] != text]
            connection.executemany("UPDATE gauge SET thresholds = ? WHERE id = ?", [(levels[n], n) for n in moved])
            self._mark("trend", moved)
            # A gauge that is not configured misses its arrivals, so it starts afresh if it ever returns.
            for name in plans.keys() - self._gauges.keys():
                state.execute("UPDATE gauge SET plan = json_set(plan, '$[0]', '') WHERE id = ?", name)
                state.execute("DELETE FROM due WHERE gauge = ?", name)
            if restored:
                state.set_setting("restored", False)
        self._reconciled = True

    def _take_arrivals(self) -> None:
        with self._state.transaction() as connection:
            connection.executemany(
                "INSERT INTO due VALUES ('assess', ?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET readings = readings + ?2, "
                "late_ms = min(coalesce(late_ms, ?3), ?3), "
                "late_temperature_ms = min(coalesce(late_temperature_ms, ?4), ?4)",
                [
                    (gauge.id, readings, *((from_ms, END_MS) if key[1] == gauge.channel else (END_MS, from_ms)))
                    for key, (from_ms, readings) in take_arrivals(self._state).items()
                    for gauge in self._readers.get(key, ())
                ],
            )

    def _assess(self, names: list[str], now_ms: int, deadline: float) -> None:
        gauges = [self._gauges[name] for name in names]
        # Together, since a later watermark would have a gauge run past readings that then look late.
        with self._state.transaction():
            self._take_arrivals()
            channels = read_channels(
                self._state, {(g.site, name) for g in gauges for name in (g.channel, g.temperature_channel) if name}
            )
        decisions = read_decisions(self._state, names)
        rows = self._state.execute(
            "SELECT gauge.id, plan, restating, progress, readings, late_ms, late_temperature_ms FROM json_each(?) "
            "CROSS JOIN gauge ON gauge.id = value CROSS JOIN due ON work = 'assess' AND due.gauge = value",
            json.dumps(names),
        ).fetchall()
        batch: list[Job] = []
        size = 0
        for name, plan, restating, progress, arrived, *late_ms in rows:
            self._turn[name] = time.monotonic()
            with self._isolated(name, now_ms):
                gauge = self._gauges[name]
                if name not in self._capacities:
                    self._capacities[name] = Capacity(gauge)
                job = Job(
                    gauge,
                    self._timeline(gauge, decisions[name]),
                    self._capacities[name],
                    Progress.load(progress) if progress else Progress(),
                    Restating.load(restating) if restating else None,
                )
                if plan != job.timeline.plan or any(ms is not None and ms <= job.progress.until_ms for ms in late_ms):
                    job.go_back(self._state, self._store, *late_ms)
                size += max(job.choose_window(channels), min(arrived, PAGE))
                batch.append(job)
            if size >= PAGE // 2 or time.monotonic() > deadline:
                self._run(batch, now_ms)
                batch, size = [], 0
                if time.monotonic() > deadline:
                    return
        self._run(batch, now_ms)

    def _run(self, jobs: list[Job], now_ms: int) -> None:
        found = iter(self._store.read_readings([span for job in jobs for span in job.spans]))
        finished = []
        for job in jobs:
            series = list(islice(found, len(job.spans)))
            with self._isolated(job.gauge.id, now_ms):
                job.run(series)
                finished.append(job)
        try:
            self._write(finished)
        except StoreRejectedError:
            jobs, finished = finished, []
            for job in jobs:
                with self._isolated(job.gauge.id, now_ms):
                    self._write([job])
                    finished.append(job)
        self._save(finished, now_ms)

    def _write(self, jobs: list[Job]) -> None:
        self._store.write_capacity([(series_key(job.gauge), rows) for job in jobs for rows in job.rows])

    def _save(self, jobs: list[Job], now_ms: int) -> None:
        state = self._state
        with state.transaction() as connection:
            self._mark("trend", [job.gauge.id for job in jobs if job.days or job.restating])
            for job in jobs:
                self.failures.pop(job.gauge.id, None)
                job.log_restatement(state, now_ms)
                if job.done:
                    self._caught_up[job.gauge.id] = time.monotonic()
                if job.progress.readings - job.progress.checkpointed_readings >= CHECKPOINT_READINGS:
                    job.progress.checkpointed_readings = job.progress.readings
                    save_checkpoint(state, job.gauge.id, job.progress)
            connection.executemany(
                "UPDATE gauge SET progress = ?, summary = coalesce(?, summary), restating = ? WHERE id = ?",
                [
                    (
                        job.progress.dump(),
                        job.summary and job.summary.dump(),
                        job.restating and job.restating.dump(),
                        job.gauge.id,
                    )
                    for job in jobs
                ],
            )
            connection.executemany(
                "INSERT OR REPLACE INTO day VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [(job.gauge.id, *day) for job in jobs for day in job.days],
            )
            connection.executemany(
                "DELETE FROM due WHERE work = 'assess' AND gauge = ?", [(job.gauge.id,) for job in jobs if job.done]
            )
            connection.executemany(
                "UPDATE due SET late_ms = NULL, late_temperature_ms = NULL WHERE work = 'assess' AND gauge = ?",
                [(job.gauge.id,) for job in jobs if not job.done],
            )
            self._mark("alerts", [job.gauge.id for job in jobs if job.summary])

    def _mark(self, work: str, names: Sequence[str]) -> None:
        self._state.connection.executemany(
            "INSERT OR IGNORE INTO due (work, gauge) VALUES (?, ?)", [(work, name) for name in names]
        )

    def _timeline(self, gauge: Gauge, decisions: Sequence[Decision]) -> Timeline:
        if gauge.id not in self._timelines or self._timelines[gauge.id][0] != len(decisions):
            self._timelines[gauge.id] = len(decisions), build_timeline(gauge, decisions)
        return self._timelines[gauge.id][1]

    @contextmanager
    def _isolated(self, name: str, now_ms: int) -> Iterator[None]:
        try:
            yield
        except StoreUnavailableError:
            raise
        except Exception as error:
            log.exception("gauge %s: assessment failed", name)
            self.failures[name] = f"{type(error).__name__}: {error}"
            self._retry_ms[name] = now_ms + _RETRY_MS
