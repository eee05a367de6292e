"""`capwatch field-aid`: a printable chart of a member's residual capacity against its crack."""

from collections.abc import Mapping
from math import degrees, radians
from pathlib import Path
from typing import Annotated, Any

import typer

from edge.errors import InputError
from edge.settings import suggestion
from monitor.cli.assess_options import (
    ALL_PARAMETERS,
    UnitsOption,
    build,
    dashed,
    in_units,
    method_named,
    parse_option,
    parse_options,
    shown,
    takes,
)
from monitor.cli.field_aid_page import Page, save
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, note, print_json, print_table
from monitor.config.gauge import Gauge
from monitor.config.load import load_config
from monitor.config.thresholds import LEVELS, Levels
from monitor.methods import continuum
from monitor.methods.base import Curve, Method

#: Zaborac et al. (2019), section 4.3: these bracket the cracks that an inspector is likely to find.
ANGLES_DEG = (30.0, 40.0, 50.0)

_LevelOption = Annotated[str | None, typer.Option(metavar="PERCENT", help="In place of this level's own.")]


@takes(ALL_PARAMETERS.values())
def field_aid(
    name: Annotated[
        str | None, typer.Argument(metavar="[GAUGE_OR_MEMBER]", help="From the configuration; else use options.")
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .pdf, .png or .svg file.")] = Path("field-aid.pdf"),
    method: Annotated[str | None, typer.Option(help="Else the gauge's own, or continuum.")] = None,
    title: Annotated[str | None, typer.Option(help="The page's heading.")] = None,
    watch: _LevelOption = None,
    warning: _LevelOption = None,
    critical: _LevelOption = None,
    config: ConfigOption = DEFAULT_CONFIG,
    units: UnitsOption = "si",
    as_json: JsonOption = False,
    **given: str | None,
) -> None:
    """Draw a member's chart of residual capacity against its crack, and print the critical widths."""
    if output.suffix.lower() not in (".pdf", ".png", ".svg"):
        raise InputError(f"--output: {output} must end in .pdf, .png or .svg")
    stated = {"watch": watch, "warning": warning, "critical": critical}
    options = {key: text for key, text in given.items() if text is not None}
    pages = [_page(gauge, method, title, options, stated) for gauge in (_gauges(config, name) if name else [None])]
    if len(pages) > 1 and output.suffix.lower() != ".pdf":
        raise InputError(f"member {name} has {len(pages)} gauges, one to a page: write a .pdf, or name a gauge")
    save(pages, output, units)
    rows = [
        in_units(
            {"title": page.title, "method": page.method.name, "crack_angle_deg": angle_deg}
            | {f"{level}_mm": curve.critical_crack_mm(pct) for level, pct in page.levels_pct.items()},
            units,
        )
        for page in pages
        for angle_deg, curve in page.curves.items()
    ]
    if as_json:
        print_json(rows)
    else:
        print_table(list(rows[0]), ([shown(*item) for item in row.items()] for row in rows))
    for page in pages:
        for remark in page.warnings():
            note(f"{page.title}: {remark}")
    note(f"Wrote {output}")


def _gauges(path: Path, name: str) -> list[Gauge]:
    gauges = load_config(path).gauges
    if name in gauges:
        return [gauges[name]]
    found = [gauge for gauge in gauges.values() if name in (gauge.member, f"{gauge.site}/{gauge.member}")]
    if not found:
        known = [*gauges, *(gauge.member for gauge in gauges.values())]
        raise InputError(f"{path}: no gauge or member named {name!r}{suggestion(name, known)}")
    if len({gauge.site for gauge in found}) > 1:
        raise InputError(f"{path}: several sites have a member {name}; write it as {found[0].site}/{name}")
    return found


def _page(
    gauge: Gauge | None,
    method_name: str | None,
    title: str | None,
    options: Mapping[str, str],
    stated: Mapping[str, str | None],
) -> Page:
    method = method_named(method_name or (gauge.method.name if gauge else continuum.METHOD.name))
    keys = [parameter.key for parameter in method.parameters]
    if unused := [dashed(key) for key in options if key not in keys]:
        raise InputError(f"{method.name} does not take {', '.join(unused)}; choose another with --method")
    texts = dict(gauge.written if gauge else ()) | dict(options)
    written = {key: texts[key] for key in keys if key in texts}
    bracketed = method.parameters == continuum.METHOD.parameters
    values = parse_options(method.parameters, ({"crack_angle": "40 deg"} if bracketed else {}) | written)
    curves: dict[float | None, Curve] = {}
    remarks: list[str] = []
    if bracketed:
        for angle_deg in sorted({*ANGLES_DEG, round(degrees(values["crack_angle"]), 6)}):
            _add_curve(method, values, angle_deg, curves, remarks)
        if not curves:
            raise InputError(remarks[0])
    else:
        curves[None] = build(method, values)
    if gauge and gauge.levels.on == "lower-bound":
        remarks.append("this gauge alerts on its lower bound, so sooner than at the widths marked here")
    heading = title or (f"{gauge.site}, {gauge.member}, gauge {gauge.id}" if gauge else "Field aid")
    return Page(heading, method, written, curves, remarks, _levels(gauge.levels if gauge else Levels(), stated))


def _add_curve(
    method: Method, values: Mapping[str, Any], angle_deg: float, curves: dict[float | None, Curve], remarks: list[str]
) -> None:
    try:
        curves[angle_deg] = build(method, {**values, "crack_angle": radians(angle_deg)})
    except InputError as error:
        remarks.append(f"no curve at {angle_deg:g} deg: {error}")


def _levels(levels: Levels, stated: Mapping[str, str | None]) -> dict[str, float]:
    levels_pct: dict[str, float] = {}
    for level in LEVELS:
        text = stated[level]
        levels_pct[level] = 100 * parse_option(dashed(level), text, "ratio") if text else levels.threshold_pct(level)
    if not 100 > levels_pct["watch"] > levels_pct["warning"] > levels_pct["critical"] >= 0:
        raise InputError("levels must lie within 0 to 100 %, and fall from --watch to --warning to --critical")
    return levels_pct
