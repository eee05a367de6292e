"""The monitors and the devices themselves."""

from typing import Any

from dashboards import parts
from dashboards.parts import LATELY, NEWEST


def _peak(title: str, unit: str, field: str, part: str, by: str) -> Any:
    query = f"SELECT max({field}) FROM health WHERE part = '{part}' AND $timeFilter "
    query += f"GROUP BY time($__interval), {by} fill(none)"
    alias = " ".join(f"$tag_{tag}" for tag in by.split(", "))
    return parts.chart(title, unit, parts.target(query, alias=alias)).span(8)


def _present(title: str, part: str, tags: list[str], fields: list[str]) -> Any:
    query = f"SELECT state, {', '.join(fields)} FROM health WHERE part = '{part}' AND {LATELY} "
    query += f"GROUP BY {', '.join(tags)} {NEWEST}"
    return (
        parts.listing(title, query, ["state", *tags, "Time", *fields], parts.step("sortBy", sort=[{"field": "state"}]))
        .mappings(parts.words({"fault": ("FAULT", "red"), "ok": ("ok", "green")}))
        .with_override(parts.named("state"), parts.FILLED)
    )


def health() -> dict[str, Any]:
    panels = [
        _present("Monitors", "monitor", ["monitor"], ["problems", "gauges", "open_alerts", "quarantined"]).height(6),
        _peak("Journal: waiting for InfluxDB", "bytes", "journal_bytes", "monitor", "monitor"),
        _peak("Outbox: undelivered messages", "none", "outbox", "monitor", "monitor"),
        _peak("Spools: readings waiting on devices", "none", "spool_readings", "device", "site, device"),
        _present("Devices", "device", ["site", "device"], ["age_s", "spool_readings", "problems"]).height(12),
    ]
    return parts.as_json(parts.board("health", "system health", "24h", panels))
