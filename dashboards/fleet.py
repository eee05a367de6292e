"""The fleet: every gauge, worst first. Monitors that share a database share this view."""

from typing import Any

from grafana_foundation_sdk.builders import common, geomap
from grafana_foundation_sdk.models.geomap import MapViewConfig

from dashboards import parts
from dashboards.parts import LATELY, NEWEST

_SITES = "site =~ /^$site$/"


def _of_gauges(outer: str, field: str, where: str = "") -> str:
    inner = f"SELECT last({field}) AS latest FROM status WHERE {_SITES} AND {LATELY} GROUP BY site, member, gauge"
    return f"SELECT {outer}(latest) FROM ({inner}){where}"


def _map() -> geomap.Panel:
    query = (
        f"SELECT level, level_name, residual_pct, latitude, longitude, active FROM status WHERE {_SITES} AND {LATELY} "
        f"GROUP BY site, member, gauge {NEWEST}"
    )
    style = {"color": {"field": "level"}, "size": {"fixed": 8}, "opacity": 0.9}
    steps = [{"value": int(rank) or None, "color": colour} for rank, (_, colour) in parts.LEVELS.items()]
    markers = common.MapLayerOptions().type("markers").name("gauges").config({"style": style, "showLegend": False})
    return (
        geomap.Panel()
        .title("Sites that have coordinates")
        .datasource(parts.DATASOURCE)
        .with_target(parts.target(query, shape="table"))
        # The worst gauge of a site is drawn last, on top of the others.
        .transformations([parts.only_active(), parts.step("sortBy", sort=[{"field": "level"}])])
        .with_override(
            parts.named("level"),
            parts.settings(color={"mode": "thresholds"}, thresholds={"mode": "absolute", "steps": steps}),
        )
        .view(parts.Given(MapViewConfig(id_val="fit", zoom=12)))
        .basemap(common.MapLayerOptions().type("default").name("map"))
        .layers([markers.tooltip(True)])
        .height(11)
        .span(12)
    )


def fleet() -> dict[str, Any]:
    alerts = f'SELECT site, gauge, "text" FROM alert WHERE {_SITES} AND $timeFilter ORDER BY time DESC LIMIT 200'
    panels = [
        parts.figure("Worst level", _of_gauges("max", "level")).mappings(parts.words(parts.LEVELS)),
        parts.figure("Lowest capacity", _of_gauges("min", "residual_pct", " WHERE latest >= 0"))
        .unit("percent")
        .decimals(1),
        parts.figure("Stale gauges", _of_gauges("sum", "stale")),
        parts.figure("Gauges", _of_gauges("sum", "active")),
        parts.gauge_table("Gauges, worst first", _SITES).height(14),
        _map(),
        parts.listing("Alerts", alerts, ["Time", "site", "gauge", "text"]).height(11).span(12),
    ]
    sites = parts.variable("site", "SHOW TAG VALUES FROM status WITH KEY = site").include_all(True).all_value(".*")
    return parts.as_json(parts.board("fleet", "fleet", "30d", panels).with_variable(sites))
