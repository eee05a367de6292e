"""A gauge that leaves the configuration takes its capacity and its decisions with it. That must not go unnoticed."""

import json
import zlib
from collections.abc import Iterator

from monitor.alerts.findings import Finding, Subject
from monitor.assessment.decisions import read_decisions
from monitor.assessment.progress import Summary
from monitor.config.load import Config
from monitor.store.state import StateDatabase

_PREFIX = "former gauge "
_MOST_LISTED = 20


def departure_findings(config: Config, state: StateDatabase) -> Iterator[tuple[Subject, list[Finding]]]:
    sites = set()
    for name, series, text in state.execute(
        "SELECT id, series, summary FROM gauge WHERE summary NOTNULL AND id NOT IN (SELECT value FROM json_each(?))",
        json.dumps(list(config.gauges)),
    ).fetchall():
        site, member, *_ = json.loads(series)
        summary, decisions = Summary.load(text), len(read_decisions(state, [name])[name])
        if not (summary.readings or decisions):
            continue
        if site in config.sites:
            yield Subject(_PREFIX + name, site, member, name), [_gauge_gone(name, member, summary, decisions)]
        else:
            sites.add(site)
    yield Subject("former sites", recovered=lambda _rule, _seen_ms: not sites), list(_sites_gone(sorted(sites)))
    for (name,) in state.execute("SELECT gauge FROM alert WHERE latest AND rule = 'departed'").fetchall():
        if name in config.gauges:
            yield Subject(_PREFIX + name, recovered=lambda _rule, _seen_ms: True), []


def _gauge_gone(name: str, member: str, summary: Summary, decisions: int) -> Finding:
    text = (
        f"Gauge {name} is no longer in the configuration. It stood at {summary.residual_pct:.1f} %, with a "
        f"crack of {summary.crack_mm:.3f} mm, and the capacity of {member} no longer counts it."
    )
    if decisions:
        text += f" Its {decisions} recorded decision(s) do not pass to a gauge with another id."
    return Finding("departed", "configuration", "warning", text)


def _sites_gone(sites: list[str]) -> Iterator[Finding]:
    """One alert for all, since thousands may move to another monitor at once. Another set is another alert."""
    if sites:
        listed = ", ".join(sites[:_MOST_LISTED]) + ", ..." * (len(sites) > _MOST_LISTED)
        text = f"{len(sites)} site(s) have left the configuration, and this monitor no longer watches them: {listed}."
        yield Finding(f"departed {zlib.crc32(' '.join(sites).encode()):08x}", "configuration", "warning", text)
