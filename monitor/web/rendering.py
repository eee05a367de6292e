"""Templates. Everything put into one is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.assessment.decisions import describe
from monitor.config.load import Config
from monitor.config.units import show_length
from monitor.times import DAY_MS, as_datetime, local, now_ms

_templates = Environment(
    loader=PackageLoader("monitor.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "local": local,
    "describe": describe,
    "day": lambda day, zone: as_datetime(int(day * DAY_MS), zone).date().isoformat(),
    "pct": lambda value: "unknown" if value is None else f"{value:.1f}\N{NO-BREAK SPACE}%",
    "length_in": lambda mm, units: show_length(mm, units).replace(" ", "\N{NO-BREAK SPACE}"),
}


def render(name: str, config: Config, **context: Any) -> str:
    def zone_of(site_id: str | None) -> str | None:
        return config.sites[site_id].zone if site_id in config.sites and site_id else None

    shared = {"config": config, "units": config.web.units, "now": now_ms(), "zone_of": zone_of}
    return _templates.get_template(name).render(shared | context)
