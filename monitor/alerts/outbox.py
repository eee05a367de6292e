"""Messages that are not yet delivered. One leaves only when its service has accepted it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from monitor.alerts.lifecycle import log_event
from monitor.alerts.messages import Message
from monitor.store.state import StateDatabase

#: For each contact. Beyond it, alerts stay due and are queued when there is room.
MOST_WAITING = 10_000
#: A contact is reported after this many failures of one message.
FAILING_ATTEMPTS = 3


class Queued(NamedTuple):
    id: int
    contact: str
    message: Message
    attachment: Path | None
    alerts: list[int]
    attempts: int


def enqueue(
    state: StateDatabase,
    contact: str,
    message: Message,
    now_ms: int,
    *,
    alerts: Sequence[int] = (),
    attachment: Path | None = None,
) -> None:
    """`attachment` lies in the data folder, and is given relative to it."""
    with state.transaction():
        state.execute(
            "INSERT INTO outbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 0, 0)",
            *(contact, now_ms, message.level, message.title, message.body),
            *(attachment and attachment.as_posix(), json.dumps(list(alerts))),
        )


def waiting(state: StateDatabase) -> dict[str, int]:
    return dict(state.execute("SELECT contact, count(*) FROM outbox GROUP BY contact"))


def due_contacts(state: StateDatabase, now_ms: int) -> list[str]:
    return [name for (name,) in state.execute("SELECT DISTINCT contact FROM outbox WHERE next_ms <= ?", now_ms)]


def is_failing(state: StateDatabase, contact: str) -> bool:
    return bool(state.value("SELECT 1 FROM outbox WHERE contact = ? AND attempts >= ?", contact, FAILING_ATTEMPTS))


def next_for(state: StateDatabase, contact: str, now_ms: int) -> Queued | None:
    """The oldest that is due, so that news arrives in order; but a critical one overtakes."""
    row = state.execute(
        "SELECT id, title, body, level, attachment, alerts, attempts FROM outbox WHERE contact = ? AND next_ms <= ? "
        "ORDER BY level IS NOT 'critical', id LIMIT 1",
        *(contact, now_ms),
    ).fetchone()
    if row is None:
        return None
    number, title, body, level, attachment, alerts, attempts = row
    path = state.path.parent / attachment if attachment else None
    return Queued(number, contact, Message(title, body, level), path, json.loads(alerts), attempts)


def mark_delivered(state: StateDatabase, queued: Queued, now_ms: int) -> None:
    with state.transaction():
        state.execute("DELETE FROM outbox WHERE id = ?", queued.id)
        for alert_id in queued.alerts:
            level = state.value("SELECT level FROM alert WHERE id = ?", alert_id)
            log_event(state, alert_id, now_ms, "notified", level, queued.contact, queued.message.title)
        if queued.attempts:  # The contact is back, so the rest need not wait out their pauses.
            state.execute("UPDATE outbox SET next_ms = 0 WHERE contact = ?", queued.contact)


def mark_failed(state: StateDatabase, queued: Queued, now_ms: int) -> None:
    """Retry for ever: within seconds at first, every five minutes once it has failed for about ten."""
    pause_ms = min(1000 * 2**queued.attempts, 15_000) if queued.attempts < 40 else 300_000
    with state.transaction():
        state.execute(
            "UPDATE outbox SET attempts = attempts + 1, next_ms = ? WHERE id = ?", now_ms + pause_ms, queued.id
        )


def discard(state: StateDatabase, contact: str) -> None:
    with state.transaction():
        state.execute("DELETE FROM outbox WHERE contact = ?", contact)
        state.execute("DELETE FROM told WHERE contact = ?", contact)
