"""What can never be accepted, kept with its reason so that it blocks nothing and is not lost."""

import logging
from typing import NamedTuple

from edge.wire import MAX_PAYLOAD_BYTES
from monitor.store.state import StateDatabase

log = logging.getLogger(__name__)

MOST_ENTRIES = 10_000
MOST_BYTES = 256 << 20


class Refusal(NamedTuple):
    received_ms: int
    site: str
    device: str
    #: A topic, a file or a store.
    origin: str
    reason: str
    payload: bytes


def keep(state: StateDatabase, refusals: list[Refusal]) -> None:
    """At the bounds the oldest entries go, and are counted."""
    if not refusals:
        return
    with state.transaction():
        held = state.setting("quarantine", {"entries": 0, "bytes": 0, "dropped": 0})
        for received_ms, site, device, origin, reason, payload in refusals:
            payload = payload[:MAX_PAYLOAD_BYTES]
            state.execute(
                "INSERT INTO quarantine VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                *(received_ms, site, device, origin[:500], reason[:2000], len(payload), payload),
            )
            held["entries"] += 1
            held["bytes"] += len(payload)
        while held["entries"] > MOST_ENTRIES or held["bytes"] > MOST_BYTES:
            oldest, size = state.execute("SELECT id, size FROM quarantine ORDER BY id LIMIT 1").fetchone()
            state.execute("DELETE FROM quarantine WHERE id = ?", oldest)
            held = {"entries": held["entries"] - 1, "bytes": held["bytes"] - size, "dropped": held["dropped"] + 1}
        state.set_setting("quarantine", held)
        for refusal in {(refusal.site, refusal.device): refusal for refusal in refusals}.values():
            log.warning("quarantined from %r: %s", refusal.origin[:200], refusal.reason)
            if refusal.device:
                state.execute(
                    "INSERT INTO device (site, device, refused_ms, refusal) VALUES (?1, ?2, ?3, ?4) "
                    "ON CONFLICT DO UPDATE SET refused_ms = ?3, refusal = ?4",
                    *(refusal.site, refusal.device, refusal.received_ms, refusal.reason[:500]),
                )


def totals(state: StateDatabase) -> dict[str, int]:
    """`entries` and `bytes` held, and entries `dropped` at the bounds."""
    return dict(state.setting("quarantine", {"entries": 0, "bytes": 0, "dropped": 0}))
