"""Rules about the gauge: its faults, its silence, and what may be damage that it could not confirm."""

from collections.abc import Iterator

from monitor.alerts.findings import Finding, Subject
from monitor.alerts.structural import residual_at
from monitor.assessment.condition import Condition
from monitor.assessment.progress import Summary
from monitor.config.gauge import Gauge
from monitor.config.thresholds import Level
from monitor.times import local, span

#: While old readings keep arriving, a device is catching up, not silent.
CATCHING_UP_MS = 10 * 60_000

_FAULTS: dict[str, tuple[Level, str]] = {
    "sentinel": ("watch", "The logger stored its code for a failed measurement, {value:g}, at {when}."),
    "range": ("watch", "The reading at {when}, {value:g} {unit}, is outside the gauge's range."),
    "flat-line": ("watch", "The reading has stuck at {value:g} {unit}, up to {when}. The gauge may have failed."),
    "noise": ("warning", "The readings were erratic, last at {when}. Movement takes longer to confirm meanwhile."),
    "bad-temperature": (
        "warning",
        "The thermometer read {value:.1f} degC at {when}, which is not possible. Readings taken with it are "
        "suspect and stay out of the capacity figure.",
    ),
    "no-temperature": ("watch", "No recent temperature came with the reading at {when}."),
    "recovery": (
        "warning",
        "At {when} the gauge stood far below its peak, but this displacement does not recover. The mounting is "
        "doubtful, or temperature is not compensated; new damage may be hidden until this is put right.",
    ),
}


def gauge_subject(condition: Condition) -> Subject:
    gauge, summary = condition.gauge, condition.summary
    last_ms = (summary and summary.last_ms) or 0
    usable_ms = (summary and summary.last_usable_ms) or 0
    clear_ms = gauge.rules.clear_after_ms

    def recovered(rule: str, seen_ms: int) -> bool:
        if rule == "jump":
            return usable_ms > seen_ms
        if rule == "silent":
            return last_ms - seen_ms >= min(clear_ms, gauge.rules.silent_after_ms)
        if rule in ("off-range", "held-back", "silent-after-moving"):
            return usable_ms - seen_ms >= clear_ms
        return (rule in _FAULTS or rule == "survey") and last_ms - seen_ms >= clear_ms

    return Subject(f"gauge {gauge.id}", gauge.site, gauge.member, gauge.id, last_ms, recovered)


def fault_findings(condition: Condition) -> Iterator[Finding]:
    gauge, summary = condition.gauge, condition.summary
    if summary is None:
        return
    for name, (time_ms, value) in summary.faults.items():
        if name in _FAULTS:
            level, template = _FAULTS[name]
            text = template.format(value=value, unit=gauge.unit, when=local(time_ms, gauge.zone))
            yield Finding(name, "sensor", level, text, time_ms)
    if summary.survey and (text := survey_disagreement(gauge, summary.survey)):
        yield Finding("survey", "sensor", "warning", text)
    yield from _possible_damage(gauge, summary)


def survey_disagreement(gauge: Gauge, survey: tuple[int, float, float]) -> str:
    time_ms, surveyed_mm, gauge_mm = survey
    # Two surveys take part: this one, and the one behind the baseline.
    allowed_mm = 2 * gauge.tolerances.survey_mm + gauge.tolerances.gauge_mm
    if abs(surveyed_mm - gauge_mm) <= allowed_mm:
        return ""
    return (
        f"The survey of {local(time_ms, gauge.zone)} found {surveyed_mm:.3f} mm where the gauge showed "
        f"{gauge_mm:.3f} mm; they should agree within {allowed_mm:.3f} mm. Check the gauge, add a baseline and "
        "survey again."
    )


def silent_from_ms(condition: Condition) -> int:
    """When the gauge counts as silent, if nothing more arrives."""
    return _quiet_for(condition, condition.gauge.rules.silent_after_ms)


def suspicious_from_ms(condition: Condition) -> int | None:
    """When a gauge that was moving counts as silent: after it has missed three readings."""
    gauge, summary = condition.gauge, condition.summary
    if summary is None or max(summary.moved_mm, summary.present_mm - summary.crack_mm) <= gauge.checks.spike_mm:
        return None
    wait_ms = max(3 * (summary.interval_ms or gauge.rules.silent_after_ms), 60_000)
    return _quiet_for(condition, min(wait_ms, gauge.rules.silent_after_ms))


def silent_finding(condition: Condition) -> Finding:
    gauge, channel = condition.gauge, condition.channel
    since = f"since {local(channel.last_ms, gauge.zone)}" if channel else "at all"
    if channel and channel.last_ms < gauge.baselines[0].from_ms:
        since = f"that is later than its first baseline, {local(gauge.baselines[0].from_ms, gauge.zone)}"
    text = (
        f"No reading has come on channel {gauge.channel} {since}; the limit is {span(gauge.rules.silent_after_ms)}. "
        "The member is not being watched."
    )
    return Finding("silent", "sensor", "warning", text)


def silent_after_moving_finding(gauge: Gauge, summary: Summary) -> Finding:
    text = (
        f"The gauge was opening, to {max(summary.crack_mm, summary.present_mm):.3f} mm, when it fell silent at "
        f"{local(summary.last_ms or 0, gauge.zone)}. Damage is possible: what moved it may have broken it."
    )
    return Finding("silent-after-moving", "damage", "warning", text)


def _quiet_for(condition: Condition, wait_ms: int) -> int:
    # Readings from before the first baseline are not assessed, so they are no sign of life.
    if condition.channel is None or condition.channel.last_ms < condition.gauge.baselines[0].from_ms:
        return (condition.added_ms or 0) + wait_ms
    return max(condition.channel.last_ms + wait_ms, condition.channel.heard_ms + min(wait_ms, CATCHING_UP_MS))


def _possible_damage(gauge: Gauge, summary: Summary) -> Iterator[Finding]:
    if off := summary.faults.get("off-range-open"):
        text = (
            f"The gauge ran off the opening end of its range: {off.value:g} {gauge.unit} at "
            f"{local(off.time_ms, gauge.zone)}. Damage is possible, and the capacity figure cannot follow it."
        )
        level: Level = "critical" if summary.off_range_readings >= gauge.confirm else "warning"
        yield Finding("off-range", "damage", level, text, off.time_ms)
    if crossing := _crossing(gauge, summary, summary.present_mm):
        text = (
            f"An unconfirmed jump to {summary.present_mm:.3f} mm at {local(summary.last_usable_ms or 0, gauge.zone)} "
            f"{crossing}. Damage is possible; {gauge.confirm} readings in a row will confirm it."
        )
        yield Finding("jump", "damage", "warning", text)
    if (held := summary.held_crack) and (crossing := _crossing(gauge, summary, held.value)):
        text = (
            f"Readings held back for want of a good temperature showed {held.value:.3f} mm at "
            f"{local(held.time_ms, gauge.zone)}, which {crossing}. The thermometer's fault may explain that, but "
            "damage is possible."
        )
        yield Finding("held-back", "damage", "warning", text, held.time_ms)
    if (step := summary.hidden_step) and (crossing := _crossing(gauge, summary, step.value)):
        text = (
            f"The gauge jumped at {local(step.time_ms, gauge.zone)} and stayed there, from below its earlier peak. "
            f"Added to that peak, the jump makes {step.value:.3f} mm, which {crossing}. Damage is possible; survey "
            "the crack."
        )
        yield Finding("hidden-step", "damage", "warning", text, step.time_ms)
    for peak in reversed(summary.brief_peaks):
        if crossing := _crossing(gauge, summary, peak.value):
            text = (
                f"A peak of {peak.value:.3f} mm at {local(peak.time_ms, gauge.zone)}, too brief to confirm, "
                f"{crossing}. If it was a passing load, damage is possible."
            )
            yield Finding("brief-peak", "damage", "warning", text, peak.time_ms)
            break


def _crossing(gauge: Gauge, summary: Summary, crack_mm: float) -> str:
    """How a crack well above the envelope would cross a threshold, or nothing."""
    if crack_mm - summary.crack_mm <= gauge.checks.spike_mm or summary.macrocracks_ms:
        return ""
    residual_pct = residual_at(gauge, crack_mm)
    level = gauge.levels.reached(residual_pct)
    if level is None or level == gauge.levels.reached(summary.residual_pct):
        return ""
    return (
        f"would take capacity to {residual_pct:.1f} %, across the threshold of {gauge.levels.threshold_pct(level):g} %"
    )
