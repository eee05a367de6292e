"""Rules about the member. Their alerts are closed only by a person."""

from collections.abc import Iterator

import numpy as np

from monitor.alerts.findings import Finding
from monitor.assessment.condition import Condition
from monitor.assessment.progress import Summary
from monitor.assessment.trend import Trend, acting_pct
from monitor.config.gauge import Gauge
from monitor.times import DAY_MS, as_datetime, local, span


def residual_at(gauge: Gauge, crack_mm: float) -> float:
    return float(gauge.curve.residual_pct(np.array([crack_mm]))[0])


def structural_findings(condition: Condition) -> Iterator[Finding]:
    gauge, summary, trend = condition.gauge, condition.summary, condition.trend
    if summary is None:
        return
    yield from _capacity(condition, summary)
    yield from _extremes(gauge, summary)
    trend = trend if trend and trend.epoch == summary.epoch else None
    yield from _capacity_loss(gauge, summary, trend)
    if trend:
        yield from _growth(gauge, trend)
        yield from _forecast(condition, summary, trend)


def _capacity(condition: Condition, summary: Summary) -> Iterator[Finding]:
    gauge = condition.gauge
    level = gauge.levels.reached(acting_pct(gauge, summary))
    if level is None:
        return
    threshold = f"the {level} threshold of {gauge.levels.threshold_pct(level):g} %"
    if summary.macrocracks_ms:
        text = (
            f"Inclined macrocracks in the loading zone were recorded at {local(summary.macrocracks_ms, gauge.zone)}. "
            f"The member is in distress: residual capacity is taken as 0 %, below {threshold}. "
            f"The crack is {summary.crack_mm:.3f} mm."
        )
    else:
        judged = "its lower bound is" if gauge.levels.on == "lower-bound" else "that is"
        text = (
            f"Residual capacity is {summary.residual_pct:.1f} % (bounds {summary.residual_low_pct:.1f} to "
            f"{summary.residual_high_pct:.1f} %); {judged} at or below {threshold}. The crack reached "
            f"{summary.crack_mm:.3f} mm at {local(summary.peak.time_ms, gauge.zone)} (method {gauge.method.name})."
        )
    outside = [limit.text for limit in condition.limits() if limit.state == "outside"]
    yield Finding(
        "capacity", "capacity", level, text + f" Outside the method's limits: {'; '.join(outside)}" * bool(outside)
    )


def _extremes(gauge: Gauge, summary: Summary) -> Iterator[Finding]:
    rules, stress_mpa = gauge.rules, summary.quantities.get("stress_mpa")
    if rules.crack_width_mm and summary.crack_mm >= rules.crack_width_mm:
        text = (
            f"The crack reached {summary.crack_mm:.3f} mm at {local(summary.peak.time_ms, gauge.zone)}; the limit "
            f"is {rules.crack_width_mm:.3f} mm. Residual capacity is {summary.residual_pct:.1f} %."
        )
        yield Finding("crack-width", "width", "warning", text)
    if rules.bar_stress_mpa and stress_mpa is not None and stress_mpa >= rules.bar_stress_mpa:
        text = (
            f"Bar stress reached {stress_mpa:.0f} MPa at {local(summary.peak.time_ms, gauge.zone)}; the limit is "
            f"{rules.bar_stress_mpa:.0f} MPa. The crack is {summary.crack_mm:.3f} mm and residual capacity "
            f"{summary.residual_pct:.1f} %."
        )
        yield Finding("bar-stress", "stress", "warning", text)


def _capacity_loss(gauge: Gauge, summary: Summary, trend: Trend | None) -> Iterator[Finding]:
    limit_pct = gauge.rules.capacity_loss_pct
    earlier_mm = trend.earlier_crack_mm if trend else summary.epoch_crack_mm
    if limit_pct and (earlier_pct := residual_at(gauge, earlier_mm)) - summary.residual_pct >= limit_pct:
        text = (
            f"Residual capacity fell from {earlier_pct:.1f} to {summary.residual_pct:.1f} % within "
            f"{span(gauge.rules.capacity_loss_window_ms)}; the limit is {limit_pct:g} points. The crack reached "
            f"{summary.crack_mm:.3f} mm at {local(summary.peak.time_ms, gauge.zone)}."
        )
        yield Finding("capacity-loss", "rate", "warning", text)


def _growth(gauge: Gauge, trend: Trend) -> Iterator[Finding]:
    rules, rate = gauge.rules, trend.rate
    if rate is None or not rate.significant or rate.mm_per_day <= 0:
        return
    growing = f"The crack grew by {30 * rate.mm_per_day:.3f} mm a month over the last {span(rules.growth_window_ms)}"
    if rules.growth_mm_per_day and rate.mm_per_day >= rules.growth_mm_per_day:
        yield Finding("growth", "rate", "watch", f"{growing}; the limit is {30 * rules.growth_mm_per_day:.3f}.")
    before = rate.previous_mm_per_day
    # Twice almost nothing is still almost nothing.
    worth_telling = rate.mm_per_day >= (rules.growth_mm_per_day or 0) / 2
    if rules.acceleration and before is not None and worth_telling and rate.mm_per_day >= rules.acceleration * before:
        text = f"{growing}, against {30 * before:.3f} in the period before: its growth is accelerating."
        yield Finding("acceleration", "rate", "warning", text)


def _forecast(condition: Condition, summary: Summary, trend: Trend) -> Iterator[Finding]:
    gauge, forecast = condition.gauge, condition.forecast
    if not (forecast and forecast.day is not None and trend.level and gauge.rules.forecast_within_ms):
        return
    if forecast.day * DAY_MS - (summary.last_ms or 0) > gauge.rules.forecast_within_ms:
        return
    expected, earliest, latest = (
        "open" if day is None else as_datetime(int(day * DAY_MS), gauge.zone).date().isoformat()
        for day in (forecast.day, forecast.earliest_day, forecast.latest_day)
    )
    text = (
        f"At its present trend, residual capacity, now {summary.residual_pct:.1f} %, falls to the next threshold, "
        f"{gauge.levels.threshold_pct(trend.level):g} %, about {expected} (90 % interval: {earliest} to {latest})."
    )
    yield Finding("forecast", "forecast", "warning" if trend.level == "critical" else "watch", text)
