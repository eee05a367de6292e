"""The tables of the console and the reports."""

from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from edge.errors import InputError
from edge.settings import Id, Settings
from monitor.config.services import Address


class WebSettings(Settings):
    listen: Address = "127.0.0.1:8640"
    units: Literal["mm", "in"] = "mm"
    #: Where people reach the console, for the links in messages.
    public_url: str | None = Field(None, pattern=r"^https?://\S+$")


class User(Settings):
    name: str = Field(min_length=1, max_length=100, pattern=r"^[^:\x00-\x1f]+$")
    role: Literal["viewer", "engineer"] = "viewer"
    password_hash: SecretStr | None = None
    token_hash: SecretStr | None = None

    @model_validator(mode="after")
    def _hashed(self) -> Self:
        given = [(self.password_hash, "$argon2"), (self.token_hash, "sha256:")]
        fits = [secret.get_secret_value().startswith(start) for secret, start in given if secret]
        if not fits or not all(fits):
            raise InputError("give a password_hash or a token_hash, as `capwatch user` prints them")
        return self


class ReportSchedule(Settings):
    site: Id
    contacts: tuple[str, ...] = Field(min_length=1)
    every: Literal["day", "week", "month"] = "month"
