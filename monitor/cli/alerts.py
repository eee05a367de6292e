"""`capwatch alerts` and `capwatch notify-test`."""

from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

import typer

from edge.errors import InputError, OperationError
from edge.settings import suggestion
from monitor.alerts import lifecycle
from monitor.alerts.delivery import send
from monitor.alerts.messages import Message
from monitor.cli.opening import up_to_date
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, group, print_json, print_table
from monitor.cli.who import WhoOption, named
from monitor.config.load import load_config
from monitor.service.installation import Installation
from monitor.times import iso, now_ms

app = group("List the alerts, or act on one.")

AlertArgument = Annotated[int, typer.Argument(metavar="ID", help="The alert's id.")]


@app.callback(invoke_without_command=True)
def list_alerts(
    context: typer.Context,
    config: ConfigOption = DEFAULT_CONFIG,
    closed: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
    as_json: JsonOption = False,
) -> None:
    if context.invoked_subcommand:
        context.default_map = {context.invoked_subcommand: {"config": config}}
        return
    alerts = lifecycle.read_alerts(up_to_date(config).state, closed=closed)
    if as_json:
        print_json([alert.as_json() for alert in alerts])
    elif alerts:
        print_table(
            ["Id", "Level", "Kind", "State", "About", ""],
            [(a.id, a.level, a.kind, a.state, a.gauge or a.subject, a.text) for a in alerts],
        )
    else:
        print("No alerts.")


@app.command()
def ack(
    number: AlertArgument,
    who: WhoOption = None,
    comment: Annotated[str, typer.Option(help="What is being done.")] = "",
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Acknowledge an alert. Reminders and escalation stop, until it gets worse."""
    lifecycle.acknowledge(Installation.open(config).state, number, named(who), comment, now_ms())
    print(f"Alert {number} is acknowledged.")


@app.command()
def close(
    number: AlertArgument,
    why: Annotated[str, typer.Option("--why", "--reason", help="The reason, for the log.")],
    who: WhoOption = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Close an alert. A worse level opens a new one."""
    lifecycle.close(Installation.open(config).state, number, named(who), why, now_ms())
    print(f"Alert {number} is closed.")


@app.command()
def show(number: AlertArgument, config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show an alert's history: when it was raised, who was told, and who answered."""
    state = Installation.open(config).state
    alert = lifecycle.find_alert(state, number)
    names = ("time", "event", "level", "who", "text")
    rows = [(iso(e.time_ms), e.event, e.level, e.who, e.text) for e in lifecycle.read_events(state, alert.id)]
    if as_json:
        print_json(alert.as_json() | {"events": [dict(zip(names, row, strict=True)) for row in rows]})
    else:
        print(f"Alert {alert.id}: {alert.level} {alert.kind}, {alert.subject}, {alert.state}\n")
        print_table([name.capitalize() for name in names], rows)


def notify_test(
    names: Annotated[list[str] | None, typer.Argument(metavar="[CONTACT]...", help="Default: every contact.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Send a test message to the contacts, and say which of them accepted it."""
    contacts = load_config(config).contacts
    for name in names or ():
        if name not in contacts:
            raise InputError(f"{config}: no contact named {name!r}{suggestion(name, contacts)}")
    if not contacts:
        raise InputError(f"{config}: there is no [[contact]] to send to")
    message = Message("Test message", "This is a test from capwatch. Nothing is wrong, and nothing needs doing.")
    with ThreadPoolExecutor(16) as pool:
        sending = {name: pool.submit(send, contacts[name], message) for name in names or contacts}
    errors = {name: future.exception() for name, future in sending.items()}
    for name, error in errors.items():
        print(
            f"FAILED: {error}"
            if isinstance(error, InputError | OperationError)
            else f"{'FAILED' if error else 'sent'}: {name}"
        )
    if failed := [name for name, error in errors.items() if error]:
        raise OperationError(f"no message reached {', '.join(failed)}")
