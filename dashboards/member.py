"""One member. Over a long range capacity is summarised by its minimum and cracks by their maximum."""

from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import VariableHide

from dashboards import parts
from dashboards.parts import LATELY, NEWEST, chart, settings, target

_SITE = "site =~ /^$site$/"
_MEMBER = f"{_SITE} AND member =~ /^$member$/"
_GAUGE = f"{_MEMBER} AND gauge =~ /^$gauge$/"
_QUALITY = {"1": ("pass", "green"), "2": ("not evaluated", "blue"), "3": ("suspect", "orange"), "4": ("fail", "red")}
_STRONG = settings(color={"mode": "fixed", "fixedColor": "blue"})
_FAINT = settings(color={"mode": "fixed", "fixedColor": parts.GREY}, custom_lineStyle={"fill": "dot", "dash": [0, 6]})


def _derived(fields: str, where: str = _GAUGE, by: str = "", alias: str = "$col") -> Any:
    query = f"SELECT {fields} FROM capacity WHERE {where} AND void = 0 AND $timeFilter"
    return target(f"{query} GROUP BY time($__interval){by} fill(none)", alias=alias)


def _raw(variable: str) -> Any:
    where = f"{_SITE} AND channel =~ /^${{{variable}:regex}}$/ AND $timeFilter"
    fields = "max(value) AS highest, min(value) AS lowest"
    return target(f"SELECT {fields} FROM reading WHERE {where} GROUP BY time($__interval) fill(none)", alias="$col")


def _capacity() -> timeseries.Panel:
    """With the gauge's own thresholds, which a second query turns into lines."""
    colours = {"critical": "red", "warning": "orange", "watch": "yellow"}
    thresholds = ", ".join(f"{level}_pct AS {level}" for level in colours)
    mappings = [
        {"fieldName": level, "handlerKey": "threshold1", "handlerArguments": {"threshold": {"color": colour}}}
        for level, colour in colours.items()
    ]
    return (
        chart(
            "Residual capacity of $gauge, with bounds and thresholds",
            "percent",
            _derived("min(residual_pct) AS capacity, min(residual_low_pct) AS low, min(residual_high_pct) AS high"),
            target(f"SELECT {thresholds} FROM status WHERE {_GAUGE} AND {LATELY} {NEWEST}", "T", "table"),
        )
        .with_transformation(parts.step("configFromData", configRefId="T", mappings=mappings))
        .thresholds_style(common.GraphThresholdsStyleConfig().mode(kinds.GraphThresholdsStyleMode.DASHED))
        .with_override(parts.named("high"), _FAINT)
        .with_override(parts.named("low"), _FAINT)
        .with_override(parts.named("capacity"), _STRONG)
    )


def _annotation(name: str, measurement: str, colour: str) -> dashboard.AnnotationQuery:
    # Grafana shows an annotation as HTML, so it is given the escaped copy of the text.
    query = f"SELECT html FROM {measurement} WHERE {_MEMBER} AND $timeFilter"
    given: Any = parts.influxql(query, "Anno") | {"fromAnnotations": True, "textColumn": "html", "queryType": "tags"}
    return (
        dashboard.AnnotationQuery()
        .name(name)
        .datasource(parts.DATASOURCE)
        .icon_color(colour)
        .target(parts.Given(given))
    )


def member() -> dict[str, Any]:
    of_each = {"where": _MEMBER, "by": ", gauge", "alias": "$tag_gauge"}
    capacities = [
        chart("Residual capacity of each gauge", "percent", _derived("min(residual_pct)", **of_each)),
        _capacity(),
    ]
    pattern = f"SELECT fractal_dimension FROM pattern WHERE {_MEMBER} AND $timeFilter"
    panels = [
        parts.gauge_table("Gauges now", _MEMBER).height(6),
        *(panel.min(0).max(100).line_interpolation(kinds.LineInterpolation.STEP_AFTER) for panel in capacities),
        chart(
            "Crack of $gauge against its envelope",
            "suffix: mm",
            _derived("max(crack_mm) AS envelope, max(present_mm) AS highest, min(present_mm) AS lowest"),
        ).with_override(parts.named("envelope"), _STRONG),
        chart("Raw readings of $gauge, in the channel's unit", "none", _raw("channel")),
        chart("Temperature at $gauge, in the channel's unit", "none", _raw("thermometer")),
        chart("Worst quality flag of each gauge", "none", _derived("max(quality)", **of_each))
        .mappings(parts.words(_QUALITY))
        .draw_style(kinds.GraphDrawStyle.POINTS)
        .min(1)
        .max(4)
        .decimals(0),
        chart(
            "Bar stress, where the method gives it",
            "suffix: MPa",
            _derived(
                "max(stress_mpa) AS peak, max(stress_low_mpa) AS peak_low, max(present_stress_mpa) AS present",
                **of_each | {"alias": "$tag_gauge $col"},
            ),
        ),
        chart("Fractal dimension of the crack pattern", "none", target(pattern, alias="dimension"))
        .show_points(kinds.VisibilityMode.ALWAYS)
        .decimals(3),
    ]
    built = parts.board("member", "member", "1y", panels)
    for name, where in (("site", ""), ("member", f" WHERE {_SITE}"), ("gauge", f" WHERE {_MEMBER}")):
        built.with_variable(parts.variable(name, f"SHOW TAG VALUES FROM status WITH KEY = {name}{where}"))
    for name, field in (("channel", "channel"), ("thermometer", "temperature_channel")):
        query = f"SELECT last({field}) FROM status WHERE {_GAUGE} AND {LATELY}"
        built.with_variable(parts.variable(name, query).hide(VariableHide.HIDE_VARIABLE))
    return parts.as_json(
        built.annotations([_annotation("Alerts", "alert", "red"), _annotation("Decisions", "decision", "blue")])
    )
