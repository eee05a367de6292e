"""Who may see and change what, and which requests come from another site."""

import base64
import hashlib
import hmac
import secrets
import threading
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from fastapi import Depends, HTTPException, Request

from monitor.config.console import User
from monitor.config.load import Config
from monitor.config.services import is_loopback, split_address
from monitor.service.installation import Installation

_hasher = PasswordHasher()
# A check takes 64 MB and a tenth of a second by design: one at a time, and a success is remembered.
_checking = threading.Lock()
_verified: set[bytes] = set()
_pepper = secrets.token_bytes(32)


class Visitor(NamedTuple):
    #: None on a loopback console with no users, where people sign their own names.
    name: str | None
    may_change: bool


def hash_password(password: str) -> str:
    return _hasher.hash(password)


def hash_token(token: str) -> str:
    """A token is random and long, so a fast hash is enough."""
    return "sha256:" + hashlib.sha256(token.encode()).hexdigest()


def is_private(config: Config) -> bool:
    return is_loopback(split_address(config.web.listen)[0])


def current_installation(request: Request) -> Installation:
    installation: Installation = request.app.state.monitor.installation
    return installation


Current = Annotated[Installation, Depends(current_installation)]


def identify(request: Request, installation: Current) -> Visitor:
    config = installation.config
    if not config.users:
        # A foreign name that resolves to loopback would let its site's scripts in.
        if not is_private(config) or not is_loopback(request.url.hostname or ""):
            raise HTTPException(403, "With no [[user]], the console answers only as localhost or 127.0.0.1.")
        return Visitor(None, True)
    if user := _user(config, request.headers.get("authorization", "")):
        return Visitor(user.name, user.role == "engineer")
    raise HTTPException(401, "Sign in.", {"WWW-Authenticate": 'Basic realm="capwatch", charset="UTF-8"'})


Viewer = Annotated[Visitor, Depends(identify)]


def authorise_change(request: Request, installation: Current, visitor: Viewer) -> Visitor:
    if not _is_same_site(request, installation.config):
        raise HTTPException(403, "This request came from another site, and was refused.")
    if not visitor.may_change:
        raise HTTPException(403, "Only an engineer may change anything.")
    return visitor


Engineer = Annotated[Visitor, Depends(authorise_change)]


def _is_same_site(request: Request, config: Config) -> bool:
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] == "same-origin"
    if "origin" in headers:
        ours = {headers.get("host"), urlsplit(config.web.public_url or "").netloc} - {""}
        return headers["origin"].partition("://")[2] in ours
    # Not a browser, or a very old one. No page can send JSON across sites unasked.
    return headers.get("content-type", "").partition(";")[0].strip() == "application/json"


def _user(config: Config, authorization: str) -> User | None:
    scheme, _, credential = authorization.partition(" ")
    if scheme.lower() == "bearer":
        given = hash_token(credential.strip()).encode()
        holders = (user for user in config.users.values() if user.token_hash)
        return next(
            (
                u
                for u in holders
                if u.token_hash and hmac.compare_digest(u.token_hash.get_secret_value().encode(), given)
            ),
            None,
        )
    try:
        name, _, password = base64.b64decode(credential).decode().partition(":")
    except ValueError:
        return None
    user = config.users.get(name) if scheme.lower() == "basic" else None
    if user is None or user.password_hash is None:
        return None
    stored = user.password_hash.get_secret_value()
    key = hmac.digest(_pepper, f"{stored} {password}".encode(), "sha256")
    if key not in _verified:
        try:
            with _checking:
                _hasher.verify(stored, password)
        except (VerificationError, InvalidHashError):
            return None
        _verified.add(key)
    return user
