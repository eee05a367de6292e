"""`capwatch init` and `capwatch check`."""

import os
from collections.abc import Iterator
from importlib.resources import files
from typing import Annotated, get_args

import typer

from edge.errors import InputError, OperationError
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, note, print_table
from monitor.config.gauge import Gauge
from monitor.config.load import Config, load_config
from monitor.config.services import Contact, Kind
from monitor.config.thresholds import LEVELS
from monitor.times import local, now_ms, span


def init(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Write a commented configuration to start from. An existing file is never replaced."""
    config.parent.mkdir(parents=True, exist_ok=True)
    try:
        # Private, since a contact's address often holds a password.
        descriptor = os.open(config, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{config} already exists; move it, or name another file with -c") from None
    with os.fdopen(descriptor, "wb") as file:
        file.write(files("monitor.cli").joinpath("starter.toml").read_bytes())
    print(f"Wrote {config}. Describe your gauges in it, then run `capwatch check`.")


def check(
    config: ConfigOption = DEFAULT_CONFIG,
    offline: Annotated[bool, typer.Option("--offline", help="Do not try the connections.")] = False,
) -> None:
    """Validate the configuration, show which methods apply and who would be told what, and try each connection."""
    from monitor.service.checking import check_secrets

    settings = load_config(config)
    check_secrets(settings)
    print(f"{config} is valid: {len(settings.sites)} site(s), {len(settings.gauges)} gauge(s).")
    for gauge in settings.gauges.values():
        print("\n" + "\n  ".join(_describe(gauge)))
    print("\nWho is told what:")
    print_table(
        ["Contact", "Sites", "Kinds", "From level", "When", "Reminder"], map(_routing, settings.contacts.values())
    )
    for gap in [*_future_baselines(settings), *_gaps(settings)]:
        note(f"warning: {gap}")
    if not offline and (failures := _try_connections(settings)):
        raise OperationError("; ".join(failures))


def _describe(gauge: Gauge) -> Iterator[str]:
    from monitor.assessment.trend import critical_crack_mm
    from monitor.methods.choosing import applicability

    crack_mm = gauge.baselines[0].crack_mm or 0.0
    yield f"{gauge.id} ({gauge.site}, {gauge.member}): {gauge.method.name}, which measures {gauge.method.measures}"
    yield "; ".join(
        f"{level} {gauge.levels.threshold_pct(level):g} % at {critical_crack_mm(gauge, level):.3f} mm"
        for level in LEVELS
    )
    for limit in gauge.curve.limits(crack_mm):
        label = {"inside": "inside limit", "outside": "OUTSIDE LIMIT", "unchecked": "for you to confirm"}[limit.state]
        yield f"{label}: {limit.text}"
    for other in applicability(dict(gauge.inputs), crack_mm, gauge.method.measures):
        if other.residual_pct is not None:
            yield f"{other.method} applies: {other.residual_pct:.1f} % at the first baseline's {crack_mm:.3f} mm"
        else:
            yield f"{other.method} does not apply: {other.reason}"


def _routing(contact: Contact) -> list[str]:
    return [
        contact.name,
        "all" if contact.sites is None else ", ".join(contact.sites),
        "all" if contact.kinds is None else ", ".join(contact.kinds),
        contact.level,
        f"if unacknowledged for {span(contact.after_ms)}" if contact.after_ms else "at once",
        f"every {span(contact.remind_every_ms)}" if contact.remind_every_ms else "none",
    ]


def _future_baselines(config: Config) -> Iterator[str]:
    for gauge in config.gauges.values():
        if (from_ms := gauge.baselines[-1].from_ms) > now_ms():
            yield f"gauge {gauge.id}: the baseline from {local(from_ms, gauge.zone)} is in the future; check its date"


def _gaps(config: Config) -> Iterator[str]:
    if not config.contacts:
        yield "there is no [[contact]], so nobody would be told of any alert"
        return
    for site in config.sites:
        levels = {kind: "critical" if kind == "capacity" else "warning" for kind in get_args(Kind) if kind != "pattern"}
        missed = [
            k for k, level in levels.items() if not any(c.wants(site, k, level) for c in config.contacts.values())
        ]
        if missed:
            yield f"site {site}: nobody would be told of {', '.join(missed)} alerts"


def _try_connections(config: Config) -> list[str]:
    from monitor.service.checking import connections

    print("\nConnections:")
    failures = []
    for attempt in connections(config):
        try:
            print(f"  ok: {attempt()}")
        except OperationError as error:
            print(f"  FAILED: {error}")
            failures.append(str(error))
    return failures
