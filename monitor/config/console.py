"""The tables of the console and the reports."""

from typing import Literal

from pydantic import Field, SecretStr

from edge.settings import Id, Settings
from monitor.config.services import Address


class WebSettings(Settings):
    listen: Address = "127.0.0.1:8640"
    units: Literal["mm", "in"] = "mm"
    #: Where people reach the console, for the links in messages.
    public_url: str | None = None


class User(Settings):
    name: str = Field(min_length=1, max_length=100)
    role: Literal["viewer", "engineer"] = "viewer"
    password_hash: SecretStr | None = None
    token_hash: SecretStr | None = None


class ReportSchedule(Settings):
    site: Id
    contacts: tuple[str, ...] = Field(min_length=1)
    every: Literal["day", "week", "month"] = "month"
