"""The pieces that the dashboards are built from."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

DATASOURCE_UID = "capwatch-influxdb"
DATASOURCE = kinds.DataSourceRef(type_val="influxdb", uid=DATASOURCE_UID)

#: Present state is looked up whatever the dashboard's range, so that a stale gauge never vanishes.
LATELY = "time > now() - 30d"
NEWEST = "ORDER BY time DESC LIMIT 1"
GREY = "#808a96"
LEVELS = {
    "0": ("ok", "green"),
    "1": ("unknown", GREY),
    "2": ("watch", "yellow"),
    "3": ("warning", "orange"),
    "4": ("critical", "red"),
}

Built = TypeVar("Built")


class Given(Builder[Built], Generic[Built]):
    """Hands the SDK something that it has no builder for."""

    def __init__(self, value: Built) -> None:
        self._value = value

    def build(self) -> Built:
        return self._value


def as_json(builder: Any) -> dict[str, Any]:
    return dict(json.loads(JSONEncoder().encode(builder.build())))


def influxql(query: str, ref: str = "A", shape: str = "time_series", alias: str = "") -> dict[str, Any]:
    return {"refId": ref, "rawQuery": True, "query": query, "resultFormat": shape, "alias": alias}


def target(query: str, ref: str = "A", shape: str = "time_series", alias: str = "") -> Any:
    return Given(UnknownDataquery(influxql(query, ref, shape, alias)))


def words(meanings: Mapping[str, tuple[str, str]]) -> list[Any]:
    """Show each of these values as (a word, a colour)."""
    results = {value: models.ValueMappingResult(text, colour) for value, (text, colour) in meanings.items()}
    return [models.ValueMap(results)]


def settings(**values: Mapping[str, object]) -> list[models.DynamicConfigValue]:
    """A field's overrides; `custom_x` stands for `custom.x`. Grafana's published schema allows only objects here."""
    return [models.DynamicConfigValue(name.replace("custom_", "custom."), value) for name, value in values.items()]


def named(field: str) -> models.MatcherConfig:
    return models.MatcherConfig("byNames", options={"mode": "include", "names": [field]})


FILLED = settings(custom_cellOptions={"type": "color-background"})


def step(name: str, **options: object) -> models.DataTransformerConfig:
    return models.DataTransformerConfig(name, options=options)


def only_active() -> models.DataTransformerConfig:
    """Leaves out the gauges that are no longer configured."""
    condition = {"fieldName": "active", "config": {"id": "equal", "options": {"value": 1}}}
    return step("filterByValue", type="include", match="all", filters=[condition])


def chart(title: str, unit: str, *targets: Any) -> timeseries.Panel:
    return (
        timeseries.Panel()
        .title(title)
        .datasource(DATASOURCE)
        .targets(list(targets))
        .unit(unit)
        .height(9)
        .span(12)
        .span_nulls(True)
        .legend(common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST))
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI))
    )


def figure(title: str, query: str) -> stat.Panel:
    return (
        stat.Panel()
        .title(title)
        .datasource(DATASOURCE)
        .with_target(target(query, shape="table"))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(kinds.BigValueGraphMode.NONE)
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color("text"))
        .height(4)
        .span(6)
    )


def listing(title: str, query: str, columns: Sequence[str], *steps: models.DataTransformerConfig) -> table.Panel:
    """A table of these columns, in this order."""
    order = {name: index for index, name in enumerate(columns)}
    return (
        table.Panel()
        .title(title)
        .datasource(DATASOURCE)
        .with_target(target(query, shape="table"))
        .transformations([*steps, step("organize", indexByName=order, excludeByName={"active": True, "rank": True})])
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color("transparent"))
        .height(9)
        .span(24)
    )


def gauge_table(title: str, where: str) -> table.Panel:
    """Each gauge's present state, worst first."""
    fields = {
        "level": "level_name",
        "capacity %": "residual_pct",
        "lower bound %": "residual_low_pct",
        "crack mm": "crack_mm",
        "days to next level": "days_to_threshold",
        "data": "freshness",
        "last usable reading": "last_reading",
        "limits broken": "outside_limits",
    }
    chosen = ", ".join(f'{field} AS "{label}"' for label, field in (fields | {"rank": "level"}).items())
    query = f"SELECT {chosen}, active FROM status WHERE {where} AND {LATELY} GROUP BY site, member, gauge {NEWEST}"
    link = "/d/capwatch-member?" + "&".join(
        f"var-{tag}=${{__data.fields.{tag}}}" for tag in ("site", "member", "gauge")
    )
    # The sort is stable, so the second keeps the order of the first within each level.
    by_capacity, by_level = (step("sortBy", sort=[{"field": f, "desc": f == "rank"}]) for f in ("capacity %", "rank"))
    columns = ["level", "site", "member", "gauge", *list(fields)[1:], "Time"]
    meanings = {name: (name, colour) for name, colour in LEVELS.values()}
    return (
        listing(title, query, columns, only_active(), by_capacity, by_level)
        .description("As of each row's Time, whatever the dashboard's range.")
        .mappings(words(meanings | {"stale": ("STALE", GREY), "-1": ("-", "transparent")}))
        .data_links([dashboard.DashboardLink("Member view").url(link)])
        .with_override(named("level"), FILLED)
        .with_override(named("data"), FILLED)
    )


def variable(name: str, query: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(name)
        .datasource(DATASOURCE)
        .query(query)
        .refresh(models.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(models.VariableSort.ALPHABETICAL_ASC)
    )


def board(name: str, title: str, since: str, panels: Sequence[Any]) -> dashboard.Dashboard:
    built = (
        dashboard.Dashboard(f"capwatch: {title}")
        .uid(f"capwatch-{name}")
        .description("Results support an engineer's judgement and do not replace it.")
        .tags(["capwatch"])
        .time(f"now-{since}", "now")
        .refresh("1m")
        .link(dashboard.DashboardLink("capwatch").type(models.DashboardLinkType.DASHBOARDS).tags(["capwatch"]))
    )
    for number, panel in enumerate(panels, 1):
        built.with_panel(panel.id(number))
    return built
