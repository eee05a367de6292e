"""The chain from the governing raw reading to today's number."""

from monitor.assessment.calibrate import calibration_at, opening_mm
from monitor.assessment.condition import Condition
from monitor.assessment.decisions import describe, read_decisions
from monitor.assessment.progress import Summary
from monitor.config.gauge import Gauge
from monitor.config.thresholds import LEVELS
from monitor.config.units import show_length
from monitor.store.series import SeriesStore, Span, StoreUnavailableError
from monitor.store.state import StateDatabase
from monitor.times import local


def explain(state: StateDatabase, store: SeriesStore, condition: Condition, units: str = "mm") -> list[tuple[str, str]]:
    """Steps in order, each as (what, how)."""
    gauge, summary = condition.gauge, condition.summary
    steps = [("Gauge", f"{gauge.id} on {gauge.member}, {gauge.site}; channel {gauge.channel}, in {gauge.unit}")]
    if summary is None:
        return [*steps, ("Result", "not assessed yet")]
    steps += _governing(store, gauge, summary, units)
    steps += [
        ("Envelope", f"{show_length(summary.crack_mm, units)}, the largest confirmed crack of epoch {summary.epoch}"),
        ("Method", f"{gauge.method.name}: {gauge.method.title} ({gauge.method.source})"),
        ("Inputs", ", ".join(f"{key} {value}" for key, value in gauge.written)),
    ]
    if summary.quantities:
        steps.append(("Quantities", ", ".join(f"{name} {value:.4g}" for name, value in summary.quantities.items())))
    if summary.macrocracks_ms:
        when = local(summary.macrocracks_ms, gauge.zone)
        steps.append(("Macrocracks", f"recorded at {when}: capacity is taken as 0 %, whatever the gauge says"))
    others = "".join(f", {key}" for key, _ in gauge.tolerances.inputs)
    thresholds = ", ".join(f"{level} {gauge.levels.threshold_pct(level):g} %" for level in LEVELS)
    steps += [
        (
            "Residual capacity",
            f"{summary.residual_pct:.1f} %; {summary.residual_low_pct:.1f} to {summary.residual_high_pct:.1f} % "
            f"within the tolerances (survey {show_length(gauge.tolerances.survey_mm, units)}, gauge "
            f"{show_length(gauge.tolerances.gauge_mm, units)}{others})",
        ),
        ("Level", f"{condition.level}, on the {gauge.levels.on.replace('-', ' ')} ({thresholds})"),
    ]
    if summary.last_ms:
        latest = f"{local(summary.last_ms, gauge.zone)}; the crack stands at {show_length(summary.present_mm, units)}"
        steps.append(("Latest reading", latest))
    steps += [(f"Limit, {limit.state}", limit.text) for limit in condition.limits()]
    steps += [
        (f"Check, {name}", f"last flagged at {local(fault.time_ms, gauge.zone)}")
        for name, fault in summary.faults.items()
    ]
    steps += [
        (f"Decision {decision.id}", f"{decision.who} {describe(decision)}: {decision.why}")
        for decision in read_decisions(state, [gauge.id])[gauge.id]
    ]
    return steps


def _governing(store: SeriesStore, gauge: Gauge, summary: Summary, units: str) -> list[tuple[str, str]]:
    peak = summary.peak
    when = local(peak.time_ms, gauge.zone)
    if peak.source != "reading":
        return [("Governing value", f"the {peak.source} of {when}; no confirmed reading has exceeded it")]
    try:
        (found,) = store.read_readings([Span((gauge.site, gauge.channel), peak.time_ms - 1, peak.time_ms)])
    except StoreUnavailableError:
        return [("Governing reading", f"at {when}; the series store is away, so its value cannot be shown")]
    if not len(found.values):
        return [("Governing reading", f"at {when}; its raw value is past the retention period")]
    value, calibration = float(found.values[0]), calibration_at(gauge, peak.time_ms)
    increment_mm = opening_mm(calibration, value) - opening_mm(calibration, peak.origin)
    baseline = next(b for b in reversed(gauge.baselines) if b.from_ms <= peak.time_ms or b is gauge.baselines[0])
    stands_for = "surveyed" if baseline.crack_mm == peak.base_mm else "after carrying on, offset or repair"
    steps = [
        ("Governing reading", f"{value:.10g} {gauge.unit} at {when}, confirmed by {gauge.confirm} readings in a row"),
        (
            "Baseline",
            f"{peak.origin:.10g} {gauge.unit} from {local(baseline.from_ms, gauge.zone)}, "
            f"for a crack of {show_length(peak.base_mm, units)} ({stands_for})",
        ),
        ("Increment", f"{show_length(increment_mm, units, '+')} after calibration"),
    ]
    if gauge.compensation or calibration.thermal:
        correction_mm = summary.crack_mm - peak.base_mm - increment_mm
        return [*steps, ("Temperature", f"{show_length(correction_mm, units, '+')} of correction")]
    return [*steps, ("Temperature", "not compensated")]
