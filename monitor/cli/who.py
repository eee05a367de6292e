"""The name that goes on a decision or an acknowledgement."""

import getpass
from typing import Annotated

import typer

from edge.errors import InputError

WhoOption = Annotated[str | None, typer.Option("--who", help="Your name, for the log. Default: your login.")]


def named(who: str | None) -> str:
    try:
        return getpass.getuser() if who is None else who
    except (OSError, KeyError):
        raise InputError("this account has no name; give one with --who") from None
