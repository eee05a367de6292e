"""A site's condition over a period, as one self-contained HTML file."""

import base64
import io
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files
from statistics import median

from monitor.alerts.lifecycle import read_alerts, read_events
from monitor.assessment.condition import Condition
from monitor.assessment.days import read_days
from monitor.assessment.decisions import read_decisions, read_restatements
from monitor.assessment.explain import explain
from monitor.config.site import Site
from monitor.config.thresholds import LEVELS
from monitor.config.units import unit_factor
from monitor.service.installation import Installation
from monitor.service.patterns import read_inspections
from monitor.times import DAY_MS, as_datetime
from monitor.web.fleet import read_members
from monitor.web.history import read_history
from monitor.web.rendering import render

_COLOURS = {"watch": "#9a7400", "warning": "#c2570c", "critical": "#b91c1c"}


@dataclass(frozen=True)
class _Section:
    condition: Condition
    #: As a data URI; None where the period has no point.
    plot: str | None
    first_pct: float | None
    last_pct: float | None
    completeness: Counter[str]
    steps: list[tuple[str, str]]


def build_report(installation: Installation, site: Site, from_ms: int, to_ms: int) -> str:
    """The condition is today's. Plots, alerts, decisions and completeness cover the period."""
    state, names = installation.state, [gauge.id for gauge in site.gauges]
    members = read_members(installation, [site])
    alerts = [(a, read_events(state, a.id)) for a in read_alerts(state, closed=True) if a.site in (site.id, None)]
    restatements = read_restatements(state, names)
    return render(
        "report.html",
        installation.config,
        site=site,
        from_ms=from_ms,
        to_ms=to_ms,
        members=members,
        sections=[_section(installation, c, from_ms, to_ms) for member in members for c in member.gauges],
        # Whatever still needs someone is shown, whenever it was raised.
        alerts=[
            (alert, events)
            for alert, events in alerts
            if alert.state != "closed" or (alert.opened_ms <= to_ms and events[-1].time_ms >= from_ms)
        ],
        decisions=[
            decision
            for decisions in read_decisions(state, names).values()
            for decision in decisions
            if any(from_ms <= ms <= to_ms for ms in (decision.at_ms, decision.until_ms or 0, decision.recorded_ms))
        ],
        restatements=restatements,
        inspections={name: found for name in site.members if (found := read_inspections(state, site.id, name))},
        style=files("monitor.web").joinpath("static/console.css").read_text(encoding="utf-8"),
    )


def _section(installation: Installation, condition: Condition, from_ms: int, to_ms: int) -> _Section:
    units = installation.config.web.units
    history, _ = read_history(installation, condition, from_ms, to_ms)
    steps = explain(installation.state, installation.store, condition, units)
    steps = [step for step in steps if not step[0].startswith(("Gauge", "Decision"))]
    completeness = _completeness(installation, condition, from_ms, to_ms)
    if not len(history.times_ms):
        return _Section(condition, None, None, None, completeness, steps)
    from matplotlib import dates
    from matplotlib.figure import Figure

    gauge, columns = condition.gauge, history.columns(condition)
    times = dates.date2num(history.times_ms.astype("datetime64[ms]"))  # type: ignore[no-untyped-call]
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    capacity, crack = figure.subplots(1, 2, sharex=True)
    capacity.fill_between(
        times, columns["residual_low_pct"], columns["residual_high_pct"], color="#c9dcf0", step="post"
    )
    capacity.step(times, columns["residual_pct"], color="#14508c", where="post")
    for level in LEVELS:
        capacity.axhline(
            threshold := gauge.levels.threshold_pct(level), color=_COLOURS[level], linewidth=0.7, linestyle="--"
        )
        capacity.text(
            0.01, threshold + 1, level, fontsize=7, color=_COLOURS[level], transform=capacity.get_yaxis_transform()
        )
    capacity.set(ylim=(-2, 100), ylabel="residual capacity and bounds (%)")
    size_mm = unit_factor(units, "length")
    crack.fill_between(
        times, history.low_mm / size_mm, history.high_mm / size_mm, color="0.65", linewidth=0.6, label="crack"
    )
    crack.step(times, history.crack_mm / size_mm, color="#14508c", where="post", label="envelope")
    crack.set_ylabel(f"crack ({units})")
    crack.legend(fontsize=8, loc="best")
    zone = as_datetime(from_ms, gauge.zone).tzinfo
    crack.xaxis.set_major_locator(locator := dates.AutoDateLocator(zone, 3, 7))  # type: ignore[no-untyped-call]
    crack.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
    figure.savefig(drawing := io.BytesIO(), format="svg")
    plot = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return _Section(condition, plot, columns["residual_pct"][0], columns["residual_pct"][-1], completeness, steps)


def _completeness(installation: Installation, condition: Condition, from_ms: int, to_ms: int) -> Counter[str]:
    """In whole UTC days since the first baseline. A full day is one with the gauge's usual number of readings."""
    first, last = max(from_ms, condition.gauge.baselines[0].from_ms) // DAY_MS, to_ms // DAY_MS
    days = [
        d for d in read_days(installation.state, condition.gauge.id, condition.summary, first) if first <= d.day <= last
    ]
    usual = median([day.readings for day in days if day.readings] or [0])
    return Counter(
        days=max(0, last - first + 1),
        empty=max(0, last - first + 1) - sum(day.usable > 0 for day in days),
        full=sum(day.usable >= 0.9 * usual > 0 for day in days),
        readings=sum(day.readings for day in days),
        usable=sum(day.usable for day in days),
    )
