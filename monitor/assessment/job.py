"""One gauge's share of a pass: where it resumes, what it reads, and what it leaves to be saved."""

import json
from dataclasses import dataclass, field

from monitor.assessment import rewind
from monitor.assessment.capacity import Capacity, flag_rows
from monitor.assessment.days import tally_days
from monitor.assessment.pipeline import advance
from monitor.assessment.progress import Day, Progress, Summary
from monitor.assessment.rewind import Restating
from monitor.assessment.timeline import Timeline, change_between
from monitor.config.gauge import Gauge
from monitor.store.channels import Channel
from monitor.store.series import PAGE, ChannelKey, Rows, Series, SeriesStore, Span, series_of
from monitor.store.state import StateDatabase
from monitor.times import END_MS, HOUR_MS, iso

LATE_READINGS = "late readings"
LATE_TEMPERATURES = "late temperatures"
_NOTHING = series_of([], END_MS)


@dataclass(slots=True)
class Job:
    gauge: Gauge
    timeline: Timeline
    capacity: Capacity
    progress: Progress
    restating: Restating | None
    spans: list[Span] = field(default_factory=list)
    #: The time of the gauge's latest stored reading.
    target_ms: int = -1
    rows: list[Rows] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)
    summary: Summary | None = None

    @property
    def done(self) -> bool:
        return self.progress.until_ms >= self.target_ms

    def go_back(
        self, state: StateDatabase, store: SeriesStore, late_ms: int | None, late_temperature_ms: int | None
    ) -> None:
        """Return to before a change of plan or a late reading, and save that before any point is rewritten."""
        gauge, head = self.gauge, self.progress
        old_series, old_plan, sealed_ms, summary = state.execute(
            "SELECT series, plan, sealed_ms, summary FROM gauge WHERE id = ?", gauge.id
        ).fetchone()
        causes = {
            cause: from_ms
            for cause, from_ms in ((LATE_READINGS, late_ms), (LATE_TEMPERATURES, late_temperature_ms))
            if from_ms is not None and from_ms <= head.until_ms
        }
        change = change_between(old_plan, self.timeline.plan) if old_plan != self.timeline.plan else None
        if change:
            causes |= {"configuration": change.from_ms} if change.configuration else {}
            causes |= {"decision": change.from_ms} if change.decisions else {}
        from_ms = min(causes.values(), default=END_MS)

        start, forced = head, False
        if from_ms <= head.until_ms:
            start, forced = rewind.starting_point(state, store, gauge, old_series, head, from_ms, sealed_ms)
        if forced:
            sealed_ms = start.until_ms
            causes[f"envelope kept up to {iso(sealed_ms)}, as earlier raw readings are gone"] = from_ms
        if change:
            if forced and change.from_ms == 0:
                rewind.carry_over(gauge, start)
                rewind.restate_sealed_points(store, gauge, old_series, sealed_ms, self.capacity)
            rewind.withdraw_stale_points(store, gauge, old_series, start)

        before_pct = Summary.load(summary).residual_pct if summary else None
        restating = self.restating or Restating(from_ms, head.until_ms, before_pct)
        restating.from_ms = min(restating.from_ms, from_ms)
        restating.causes += [cause for cause in causes if cause not in restating.causes]
        restating.decisions += change.decisions if change else []
        with state.transaction():
            state.execute("DELETE FROM checkpoint WHERE gauge = ? AND until_ms > ?", gauge.id, start.until_ms)
            if forced:
                rewind.save_checkpoint(state, gauge.id, start)
            state.execute(
                "DELETE FROM day WHERE gauge = ? AND day >= ?", gauge.id, start.today.day if start.today else 0
            )
            state.execute(
                "UPDATE gauge SET series = ?, plan = ?, sealed_ms = ?, restating = ?, progress = ? WHERE id = ?",
                *(rewind.series_name(gauge), self.timeline.plan, sealed_ms, restating.dump(), start.dump(), gauge.id),
            )
            state.execute("UPDATE due SET late_ms = NULL, late_temperature_ms = NULL WHERE gauge = ?", gauge.id)
        self.progress, self.restating = start, restating

    def choose_window(self, channels: dict[ChannelKey, Channel]) -> int:
        """Settle the stretch to read next, and return about how many readings it holds."""
        gauge = self.gauge
        keys = [(gauge.site, name) for name in (gauge.channel, gauge.temperature_channel) if name]
        if keys[0] not in channels:
            return 0
        self.target_ms = channels[keys[0]].last_ms
        if self.done:
            return 0
        known = [channels[key] for key in keys if key in channels]
        after_ms = max(self.progress.until_ms, min(channel.first_ms for channel in known) - 1)
        per_ms = max(channel.readings / (channel.last_ms - channel.first_ms + 1) for channel in known) or 1e-9
        until_ms = min(self.target_ms, after_ms + max(HOUR_MS, int(0.9 * PAGE / per_ms)))
        self.spans = [Span(key, after_ms, until_ms) for key in keys]
        return min(PAGE, max(channel.readings for channel in known), int(per_ms * (until_ms - after_ms))) * len(keys)

    def run(self, found: list[Series]) -> None:
        if found:
            until_ms = min(series.complete_ms for series in found)
            raw, *thermometer = (_up_to(series, until_ms) for series in found)
            self._advance(self.progress, raw, thermometer[0] if thermometer else None, until_ms)
        if self.restating and not self.done and self.progress.until_ms < self.restating.until_ms:
            return
        final = self.progress
        if self.timeline.events[-1][0] > final.until_ms and self.done:
            # What was decided after the last reading counts now, but readings may still come from before it.
            final = Progress.load(final.dump())
            self._advance(final, _NOTHING, None, END_MS)
        if final.peak:
            self.summary = self.capacity.summary(final)

    def log_restatement(self, state: StateDatabase, now_ms: int) -> None:
        """Late readings that leave the capacity as it was are logged once an hour, late temperatures not at all."""
        if self.restating is None or self.summary is None:
            return
        restating, self.restating = self.restating, None
        cause, after_pct = ", ".join(restating.causes), self.summary.residual_pct
        if after_pct == restating.before_pct and {*restating.causes} <= {LATE_READINGS, LATE_TEMPERATURES}:
            latest = state.execute(
                "SELECT cause, recorded_ms FROM restatement WHERE gauge = ? ORDER BY id DESC LIMIT 1", self.gauge.id
            ).fetchone()
            if LATE_READINGS not in cause or (latest and LATE_READINGS in latest[0] and now_ms - latest[1] < HOUR_MS):
                return
        from_ms = max(restating.from_ms, self.gauge.baselines[0].from_ms)
        state.execute(
            "INSERT INTO restatement VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            *(now_ms, self.gauge.id, cause, from_ms, restating.before_pct, after_pct, json.dumps(restating.decisions)),
        )

    def _advance(self, progress: Progress, raw: Series, thermometer: Series | None, until_ms: int) -> None:
        step = advance(self.gauge, self.timeline, progress, raw, thermometer, until_ms)
        if points := step.points():
            self.rows.append(self.capacity.rows(points))
            self.days += tally_days(progress, points)
        self.rows += [flag_rows(*settled) for settled in step.reflagged]


def _up_to(series: Series, until_ms: int) -> Series:
    if series.complete_ms == until_ms:
        return series
    end = series.times.searchsorted(until_ms, "right")
    return Series(series.times[:end], series.values[:end], until_ms)
