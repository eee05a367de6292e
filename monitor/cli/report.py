"""`capwatch report`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from edge.errors import InputError
from monitor.cli.opening import up_to_date
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption
from monitor.times import as_datetime, now_ms, start_of_day_ms
from monitor.web.report import build_report

_DAY = ["%Y-%m-%d"]


def report(
    site_id: Annotated[str, typer.Option("--site", metavar="ID")],
    start: Annotated[datetime | None, typer.Option("--from", formats=_DAY, help="Default: the first baseline.")] = None,
    end: Annotated[datetime | None, typer.Option("--to", formats=_DAY, help="The last day. Default: today.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: SITE-report-DATE.html.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Write a site's condition report for a period, as one self-contained, printable HTML file."""
    installation = up_to_date(config)
    site = installation.config.site(site_id)
    today = as_datetime(now_ms(), site.zone).date()
    last = min(end.date(), today) if end else today
    to_ms = min(now_ms(), start_of_day_ms(last + timedelta(1), site.zone) - 1)
    from_ms = min((gauge.baselines[0].from_ms for gauge in site.gauges), default=to_ms)
    from_ms = max(0, start_of_day_ms(start.date(), site.zone)) if start else from_ms
    if from_ms > to_ms:
        raise InputError("the period ends before it starts; check --from and --to")
    output = output or Path(f"{site.id}-report-{last}.html")
    output.write_text(build_report(installation, site, from_ms, to_ms), encoding="utf-8")
    print(output)
