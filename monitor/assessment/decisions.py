"""The append-only log of the engineer's decisions, and of each restatement of a series."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from edge.errors import InputError
from edge.wire import FUTURE_MS
from monitor.assessment.timeline import Decision
from monitor.config.gauge import Gauge
from monitor.store.state import StateDatabase
from monitor.times import iso

MAX_TEXT = 2000


class Restatement(NamedTuple):
    id: int
    recorded_ms: int
    gauge: str
    cause: str
    from_ms: int
    before_pct: float | None
    after_pct: float | None
    #: The decisions that it put into effect.
    decisions: list[int]


def check_text(label: str, text: str) -> str:
    """A name or a reason for the record."""
    if not text.strip():
        raise InputError(f"{label} must not be empty: the log keeps who decided, and why")
    if len(text) > MAX_TEXT:
        raise InputError(f"{label} is longer than {MAX_TEXT} characters")
    return text.strip().encode(errors="replace").decode()


def read_decisions(state: StateDatabase, gauge_ids: Iterable[str]) -> dict[str, list[Decision]]:
    found = defaultdict(list)
    for row in state.execute(
        "SELECT * FROM decision WHERE gauge IN (SELECT value FROM json_each(?)) ORDER BY id",
        json.dumps(list(gauge_ids)),
    ):
        found[row[2]].append(Decision(*row))
    return found


def find_decision(state: StateDatabase, number: int) -> Decision:
    row = state.execute("SELECT * FROM decision WHERE id = ?", min(abs(number), 2**62)).fetchone()
    if row is None:
        raise InputError(f"there is no decision {number}; `capwatch log` lists them")
    return Decision(*row)


def read_restatements(state: StateDatabase, gauge_ids: Iterable[str]) -> list[Restatement]:
    rows = state.execute(
        "SELECT * FROM restatement WHERE gauge IN (SELECT value FROM json_each(?)) ORDER BY id",
        json.dumps(list(gauge_ids)),
    )
    return [Restatement._make((*row[:-1], json.loads(row[-1]))) for row in rows]


def record_decision(state: StateDatabase, gauge: Gauge, decision: Decision) -> Decision:
    """Append a decision, whose `id` is ignored. Assessment then finds that the gauge's plan has changed."""
    decision = decision._replace(who=check_text("who", decision.who), why=check_text("why", decision.why))
    with state.transaction():
        _check(state, gauge, decision)
        cursor = state.execute("INSERT INTO decision VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", *decision[1:])
        state.execute("INSERT OR IGNORE INTO due (work, gauge) VALUES ('assess', ?)", gauge.id)
    return decision._replace(id=cursor.lastrowid or 0)


def describe(decision: Decision) -> str:
    if decision.kind == "exclude":
        return f"excluded the readings from {iso(decision.at_ms)} to {iso(decision.until_ms or decision.at_ms)}"
    if decision.kind == "undo":
        return f"undid decision {decision.undoes}"
    if decision.kind == "macrocracks":
        return f"recorded inclined macrocracks in the loading zone at {iso(decision.at_ms)}"
    return f"recorded a {decision.kind} at {iso(decision.at_ms)}, crack {decision.crack_mm:.3f} mm"


def _check(state: StateDatabase, gauge: Gauge, decision: Decision) -> None:
    latest_ms = max(decision.at_ms, decision.until_ms or 0)
    if latest_ms > decision.recorded_ms + FUTURE_MS:
        raise InputError(f"{iso(latest_ms)} is in the future; a decision speaks of what has happened")
    if decision.until_ms is not None and decision.until_ms < decision.at_ms:
        raise InputError("the interval ends before it starts")
    if decision.crack_mm is not None and decision.crack_mm < 0:
        raise InputError("a crack cannot be negative")
    if decision.kind != "undo" and latest_ms < gauge.baselines[0].from_ms:
        raise InputError(f"gauge {gauge.id} starts at its first baseline, {iso(gauge.baselines[0].from_ms)}")
    sealed_ms = state.value("SELECT sealed_ms FROM gauge WHERE id = ?", gauge.id)
    if sealed_ms and decision.at_ms <= sealed_ms:
        raise InputError(
            f"gauge {gauge.id}: the raw readings up to {iso(sealed_ms)} are gone, so that time cannot be restated"
        )
    if decision.undoes is not None:
        if find_decision(state, decision.undoes).kind == "undo":
            raise InputError(f"decision {decision.undoes} is itself an undo; record the first decision again")
        if state.value("SELECT id FROM decision WHERE undoes = ?", decision.undoes):
            raise InputError(f"decision {decision.undoes} is already undone")
