"""A gauge that leaves the configuration takes its capacity and its decisions with it. That must not go unnoticed."""

import json
from collections.abc import Iterator

from monitor.alerts.findings import Finding, Subject
from monitor.assessment.decisions import read_decisions
from monitor.assessment.progress import Summary
from monitor.config.load import Config
from monitor.store.state import StateDatabase

_PREFIX = "former gauge "


def departure_findings(config: Config, state: StateDatabase) -> Iterator[tuple[Subject, list[Finding]]]:
    """A whole site that has gone is not reported: it shows no figure here, and may be another monitor's now."""
    for name, series, text in state.execute(
        "SELECT id, series, summary FROM gauge WHERE summary NOTNULL AND id NOT IN (SELECT value FROM json_each(?))",
        json.dumps(list(config.gauges)),
    ).fetchall():
        site, member, *_ = json.loads(series)
        summary, decisions = Summary.load(text), len(read_decisions(state, [name])[name])
        if site in config.sites and (summary.readings or decisions):
            words = (
                f"Gauge {name} is no longer in the configuration. It stood at {summary.residual_pct:.1f} %, with a "
                f"crack of {summary.crack_mm:.3f} mm, and the capacity of {member} no longer counts it."
            )
            if decisions:
                words += f" Its {decisions} recorded decision(s) do not pass to a gauge with another id."
            yield Subject(_PREFIX + name, site, member, name), [Finding("departed", "configuration", "warning", words)]
    for (name,) in state.execute("SELECT gauge FROM alert WHERE latest AND rule = 'departed'").fetchall():
        if name in config.gauges:
            yield Subject(_PREFIX + name, recovered=lambda _rule, _seen_ms: True), []
