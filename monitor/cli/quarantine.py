"""`capwatch quarantine`."""

import sys
from typing import Annotated

import typer

from edge.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, note, print_json, print_table
from monitor.ingest import quarantine as refused
from monitor.service.installation import Installation
from monitor.times import iso


def quarantine(
    config: ConfigOption = DEFAULT_CONFIG,
    show: Annotated[int | None, typer.Option(metavar="ID", help="Write this entry's payload to stdout.")] = None,
    most: Annotated[int, typer.Option(min=1, max=refused.MOST_ENTRIES, help="How many to list.")] = 50,
    as_json: JsonOption = False,
) -> None:
    """List the messages and readings that were refused, newest first, each with its reason.

    To store one after all, mend its payload and publish it again.
    """
    state = Installation.open(config).state
    if show is not None:
        payload = state.value("SELECT payload FROM quarantine WHERE id = ?", min(abs(show), 2**62))
        if payload is None:
            raise InputError(f"there is no entry {show} in the quarantine")
        sys.stdout.buffer.write(payload)
        return
    names = ("id", "received", "site", "origin", "bytes", "reason")
    rows = [
        (number, iso(received_ms), *rest)
        for number, received_ms, *rest in state.execute(
            "SELECT id, received_ms, site, origin, size, reason FROM quarantine ORDER BY id DESC LIMIT ?", most
        )
    ]
    if as_json:
        print_json([dict(zip(names, row, strict=True)) for row in rows])
    else:
        print_table([name.capitalize() for name in names], rows)
    totals = refused.totals(state)
    note(f"{totals['entries']} entries are held; {totals['dropped']} older ones were dropped at the bound.")
