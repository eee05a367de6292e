"""`capwatch status`, `export` and `explain`: what the gauges say."""

import sys
from collections.abc import Iterable
from typing import Annotated

import numpy as np
import typer

from monitor.assessment import flags
from monitor.assessment.capacity import series_key
from monitor.assessment.condition import Condition, read_condition, read_conditions
from monitor.assessment.explain import explain as explain_steps
from monitor.cli.opening import up_to_date
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, note, print_json, print_table
from monitor.config.units import show_length
from monitor.store.channels import read_channels
from monitor.store.series import CAPACITY_FIELDS, Times, reading_pages
from monitor.times import END_MS, local, now_ms, to_ms

GaugeArgument = Annotated[str, typer.Argument(metavar="GAUGE", help="The gauge's id.")]
FromOption = Annotated[str | None, typer.Option("--from", help="ISO 8601; in the site's zone if it has no offset.")]
ToOption = Annotated[str | None, typer.Option("--to", help="ISO 8601, inclusive.")]


def status(
    config: ConfigOption = DEFAULT_CONFIG,
    site: Annotated[str | None, typer.Option(help="Only this site.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each gauge's residual capacity, worst first. A member's capacity is that of its lowest gauge."""
    installation = up_to_date(config)
    gauges = installation.config.site(site).gauges if site else installation.config.gauges.values()
    conditions = sorted(read_conditions(installation.state, gauges), key=Condition.worst_first)
    if not as_json:
        print_status(conditions, installation.config.web.units)
        return
    lowest = _lowest_of_members(conditions)
    print_json(
        [c.as_json(now_ms()) | {"member_residual_pct": lowest.get((c.gauge.site, c.gauge.member))} for c in conditions]
    )


def print_status(conditions: list[Condition], units: str) -> None:
    lowest = _lowest_of_members(conditions)
    rows = []
    for condition in conditions:
        gauge, summary = condition.gauge, condition.known
        member_pct, days = lowest.get((gauge.site, gauge.member)), condition.days_to_threshold(now_ms())
        remarks = ["stale"] * condition.stale(now_ms()) + ["restating"] * condition.restating
        remarks += ["outside limits"] * any(limit.state == "outside" for limit in condition.limits())
        remarks += [] if days is None else [f"next level in {days:.0f} d"]
        last_ms = condition.summary and condition.summary.last_ms
        rows.append(
            [
                f"{gauge.site} {gauge.member}" + ("" if member_pct is None else f" ({member_pct:.1f} %)"),
                gauge.id,
                condition.level,
                summary
                and f"{summary.residual_pct:.1f} % ({summary.residual_low_pct:.0f}-{summary.residual_high_pct:.0f})",
                summary and show_length(summary.crack_mm, units),
                local(last_ms, gauge.zone) if last_ms else None,
                ", ".join(remarks),
            ]
        )
    print_table(["Member", "Gauge", "Level", "Capacity", "Crack", "Last reading", ""], rows)


def export(
    gauge_id: GaugeArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    raw: Annotated[bool, typer.Option("--raw", help="The channel's readings, as they arrived.")] = False,
    start: FromOption = None,
    end: ToOption = None,
) -> None:
    """Write a gauge's derived series, or its raw readings, as CSV on stdout."""
    installation = up_to_date(config)
    gauge = installation.config.gauge(gauge_id)
    key = gauge.site, gauge.channel
    channel = read_channels(installation.state, [key]).get(key)
    after_ms = to_ms(start, gauge.zone) - 1 if start else -1
    until_ms = min(END_MS, to_ms(end, gauge.zone)) if end else END_MS
    if raw:
        print("time,value")
        if channel:
            after_ms, until_ms = max(after_ms, channel.first_ms - 1), min(until_ms, channel.last_ms)
            for page in reading_pages(installation.store, key, after_ms, until_ms):
                _write_rows(page.times, [map(repr, page.values.tolist())])
        return
    if read_condition(installation.state, gauge).restating:
        note("warning: this series is being recomputed; export it again when `capwatch status` no longer says so")
    names = list(CAPACITY_FIELDS[: CAPACITY_FIELDS.index("epoch") + 1])
    quantities = gauge.curve.quantities(np.zeros(1))
    names += [name for name in CAPACITY_FIELDS if name.removeprefix("present_") in quantities and name not in names]
    print(",".join(["time", *names]))
    after_ms = max(after_ms, gauge.baselines[0].from_ms - 1)
    for times, fields in installation.store.read_capacity(series_key(gauge), after_ms, until_ms):
        _write_rows(times, [_cells(name, fields[name].tolist()) for name in names])


def explain(gauge_id: GaugeArgument, config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show the chain from the governing raw reading to today's residual capacity."""
    installation = up_to_date(config)
    condition = read_condition(installation.state, installation.config.gauge(gauge_id))
    steps = explain_steps(installation.state, installation.store, condition, installation.config.web.units)
    if as_json:
        print_json([{"step": step, "text": text} for step, text in steps])
    else:
        print_table(["Step", ""], steps)


def _lowest_of_members(conditions: Iterable[Condition]) -> dict[tuple[str, str], float]:
    lowest: dict[tuple[str, str], float] = {}
    for condition in conditions:
        if condition.known:
            key = condition.gauge.site, condition.gauge.member
            lowest[key] = min(lowest.get(key, 100.0), condition.known.residual_pct)
    return lowest


def _cells(name: str, values: list[float]) -> Iterable[str]:
    if name == "flags":
        words = {value: " ".join(flags.names(int(value))) for value in set(values)}
        return map(words.__getitem__, values)
    return (f"{value:.0f}" for value in values) if name in ("quality", "epoch") else map(repr, values)


def _write_rows(times: Times, columns: list[Iterable[str]]) -> None:
    stamps = np.datetime_as_string(times.astype("datetime64[ms]")).tolist()
    rows = zip((stamp.removesuffix(".000") + "Z" for stamp in stamps), *columns, strict=True)
    sys.stdout.write("".join(",".join(row) + "\n" for row in rows))
