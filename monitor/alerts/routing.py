"""Who is told of which alert, and when: at once, on escalation, as a reminder, and when it clears."""

from collections import defaultdict
from typing import NamedTuple

from monitor.alerts import outbox
from monitor.alerts.lifecycle import Alert
from monitor.alerts.messages import Notice, compose
from monitor.config.load import Config
from monitor.config.services import Contact
from monitor.store.state import StateDatabase

#: An import holds its site's messages back, to send one for the state it ends in, but never for longer than this.
LONGEST_HOLD_MS = 5 * 60_000
_HOLD_MS = 20_000
_OUTBOX_FULL_RETRY_MS = 60_000


class Told(NamedTuple):
    round: int
    time_ms: int


def hold_messages(state: StateDatabase, site_id: str, now_ms: int | None) -> None:
    """Hold for a short while from `now_ms`, so that an import that dies holds nothing; None lets go."""
    state.set_setting(f"hold {site_id}", 0 if now_ms is None else now_ms + _HOLD_MS)


def reconsider(state: StateDatabase) -> None:
    """After a change of contacts or of the clock."""
    with state.transaction():
        state.execute("UPDATE alert SET due_ms = 0 WHERE state = 'open'")
        state.execute("UPDATE outbox SET next_ms = 0")


def due_at_ms(contact: Contact, alert: Alert, told: Told | None) -> int | None:
    """When this contact next has to hear of an alert."""
    if alert.state == "closed":
        return 0 if told and told.round else None
    if not contact.wants(alert.site, alert.kind, alert.level) or alert.subject == f"contact {contact.name}":
        return None
    if told is None or told.round < alert.round:
        # Whoever was drawn in before hears of a worse level at once.
        return alert.raised_ms + contact.after_ms if contact.after_ms and told is None else 0
    return contact.remind_every_ms and told.time_ms + contact.remind_every_ms


def dispatch(config: Config, state: StateDatabase, now_ms: int) -> None:
    """Queue what is due. Who was told is saved in the same transaction, so nothing is queued twice."""
    if not state.value("SELECT 1 FROM alert WHERE due_ms <= ? LIMIT 1", now_ms):
        return
    with state.transaction():
        notices: dict[tuple[str, str | None], list[Notice]] = defaultdict(list)
        waiting = outbox.waiting(state)
        for alert in list(map(Alert._make, state.execute("SELECT * FROM alert WHERE due_ms <= ?", now_ms))):
            if (
                0 < state.setting(f"hold {alert.site}", 0) - now_ms <= _HOLD_MS
                and now_ms - alert.raised_ms < LONGEST_HOLD_MS
            ):
                continue
            later = _muted_until_ms(config, alert, now_ms)
            if not later:
                for contact in config.contacts.values():
                    notice, next_ms = _tell(state, contact, alert, waiting.get(contact.name, 0), now_ms)
                    notices[contact.name, alert.site] += [notice] if notice else []
                    later += [next_ms] if next_ms else []
            state.execute("UPDATE alert SET due_ms = ? WHERE id = ?", min(later, default=None), alert.id)
        for (name, _), group in notices.items():
            if group:
                outbox.enqueue(state, name, compose(config, group), now_ms, alerts=[n.alert.id for n in group])


def _muted_until_ms(config: Config, alert: Alert, now_ms: int) -> list[int]:
    site = config.sites.get(alert.site or "")
    windows = site.maintenance if site and alert.kind == "sensor" else ()
    return [end_ms for start_ms, end_ms in windows if start_ms <= now_ms < end_ms]


def _tell(
    state: StateDatabase, contact: Contact, alert: Alert, waiting: int, now_ms: int
) -> tuple[Notice | None, int | None]:
    """What to tell the contact now, and when to look again."""
    row = state.execute(
        "SELECT round, time_ms FROM told WHERE alert = ? AND contact = ?", alert.id, contact.name
    ).fetchone()
    told = Told(*row) if row else None
    due_ms = due_at_ms(contact, alert, told)
    if due_ms is None or due_ms > now_ms:
        return None, due_ms
    if waiting >= outbox.MOST_WAITING:
        return None, now_ms + _OUTBOX_FULL_RETRY_MS
    notice: Notice | None = Notice(alert, "escalated" if contact.after_ms and told is None else "new")
    if alert.state == "closed":
        notice = Notice(alert, "cleared")
    elif told and told.round == alert.round:
        # Reminders do not pile up behind a contact that is down.
        notice = None if outbox.is_failing(state, contact.name) else Notice(alert, "reminder")
    told = Told(0 if alert.state == "closed" else alert.round, now_ms)
    state.execute("INSERT OR REPLACE INTO told VALUES (?, ?, ?, ?)", alert.id, contact.name, *told)
    return notice, due_at_ms(contact, alert, told)
