"""A gauge's present condition, read from the state database alone."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from monitor.assessment.forecast import Forecast
from monitor.assessment.progress import Summary
from monitor.assessment.trend import Trend, acting_pct
from monitor.config.gauge import Gauge
from monitor.config.thresholds import RANK
from monitor.methods.base import Limit
from monitor.store.channels import Channel, read_channels
from monitor.store.state import StateDatabase
from monitor.times import DAY_MS, iso


@dataclass(frozen=True, slots=True)
class Condition:
    gauge: Gauge
    #: None until the gauge has been assessed.
    summary: Summary | None
    trend: Trend | None
    channel: Channel | None
    #: When the monitor first knew of the gauge.
    added_ms: int | None
    #: True while history is being recomputed; the summary is then the last complete one.
    restating: bool

    @property
    def level(self) -> str:
        """A survey alone can raise a level, but only usable readings can show that all is well."""
        if self.summary is None:
            return "unknown"
        reached = self.gauge.levels.reached(acting_pct(self.gauge, self.summary))
        return reached or ("ok" if self.summary.last_usable_ms else "unknown")

    @property
    def known(self) -> Summary | None:
        """The summary, once there is more to show than a baseline that raises no level."""
        return self.summary if self.summary and (self.summary.readings or self.level != "unknown") else None

    @property
    def forecast(self) -> Forecast | None:
        """Of the next level. One that was made for a level since reached is withheld until it is redone."""
        if not (self.summary and self.trend) or self.trend.epoch != self.summary.epoch:
            return None
        wanted = self.gauge.levels.next_after(acting_pct(self.gauge, self.summary))
        return self.trend.forecast if self.trend.level == wanted else None

    def days_to_threshold(self, now_ms: int) -> float | None:
        day = self.forecast.day if self.forecast else None
        return None if day is None else max(0.0, round(day - now_ms / DAY_MS, 1))

    def stale(self, now_ms: int) -> bool:
        """Whether the number rests on no recent usable reading."""
        last_ms = self.summary.last_usable_ms if self.summary else None
        return last_ms is None or now_ms - last_ms > self.gauge.rules.silent_after_ms

    def limits(self) -> list[Limit]:
        return self.gauge.curve.limits(self.summary.crack_mm if self.summary else 0.0)

    def worst_first(self) -> tuple[int, float, str]:
        return -RANK[self.level], self.summary.residual_pct if self.summary else 0.0, self.gauge.id

    def as_json(self, now_ms: int) -> dict[str, Any]:
        gauge, summary, forecast = self.gauge, self.known, self.forecast
        last_ms = self.summary and self.summary.last_ms
        return {
            "gauge": gauge.id,
            "site": gauge.site,
            "member": gauge.member,
            "method": gauge.method.name,
            "level": self.level,
            "crack_mm": summary and summary.crack_mm,
            "residual_pct": summary and summary.residual_pct,
            "residual_low_pct": summary and summary.residual_low_pct,
            "residual_high_pct": summary and summary.residual_high_pct,
            "present_mm": summary and summary.present_mm,
            **(summary.quantities if summary else {}),
            "epoch": summary and summary.epoch,
            "readings": self.summary.readings if self.summary else 0,
            "last_reading": iso(last_ms) if last_ms else None,
            "stale": self.stale(now_ms),
            "restating": self.restating,
            "forecast": forecast and forecast.outcome,
            "days_to_threshold": self.days_to_threshold(now_ms),
            "outside_limits": [limit.text for limit in self.limits() if limit.state == "outside"],
        }


def read_conditions(state: StateDatabase, gauges: Iterable[Gauge]) -> Iterator[Condition]:
    stream = iter(gauges)
    while batch := list(islice(stream, 500)):
        channels = read_channels(state, ((gauge.site, gauge.channel) for gauge in batch))
        rows = state.execute(
            "SELECT gauge.id, summary, trend, added_ms, restating IS NOT NULL FROM json_each(?) "
            "CROSS JOIN gauge ON gauge.id = value",
            json.dumps([gauge.id for gauge in batch]),
        )
        found = {row[0]: row[1:] for row in rows}
        for gauge in batch:
            summary, trend, added_ms, restating = found.get(gauge.id, (None, None, None, False))
            yield Condition(
                gauge,
                Summary.load(summary) if summary else None,
                Trend.load(trend) if trend else None,
                channels.get((gauge.site, gauge.channel)),
                added_ms,
                bool(restating),
            )


def read_condition(state: StateDatabase, gauge: Gauge) -> Condition:
    return next(read_conditions(state, [gauge]))
