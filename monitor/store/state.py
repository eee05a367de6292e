"""The state database: everything but the series."""

import json
import secrets
from pathlib import Path
from typing import Any

from monitor.store.database import Database

STATE_FILE = "state.db"

_FORMAT_1 = """
CREATE TABLE setting (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- Readings that were acknowledged and are not yet in the series store.
CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT, received_ms INTEGER NOT NULL, readings INTEGER NOT NULL,
    channels TEXT NOT NULL, times BLOB NOT NULL, "values" BLOB NOT NULL);

CREATE TABLE quarantine (
    id INTEGER PRIMARY KEY AUTOINCREMENT, received_ms INTEGER NOT NULL, site TEXT NOT NULL,
    device TEXT NOT NULL, origin TEXT NOT NULL, reason TEXT NOT NULL, size INTEGER NOT NULL, payload BLOB NOT NULL);

-- The watermarks of the series store. heard_ms is when last_ms last advanced, by the monitor's clock.
CREATE TABLE channel (
    site TEXT, channel TEXT, device TEXT NOT NULL, first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL,
    readings INTEGER NOT NULL, heard_ms INTEGER NOT NULL, PRIMARY KEY (site, channel)) WITHOUT ROWID;

-- Channels with readings that assessment has not seen. A row is not ready while its write is under way.
CREATE TABLE arrival (
    site TEXT, channel TEXT, ready INTEGER, from_ms INTEGER NOT NULL, readings INTEGER NOT NULL,
    PRIMARY KEY (site, channel, ready)) WITHOUT ROWID;

CREATE TABLE device (
    site TEXT, device TEXT, heard_ms INTEGER NOT NULL DEFAULT 0, status TEXT, status_ms INTEGER,
    refused_ms INTEGER, refusal TEXT, PRIMARY KEY (site, device)) WITHOUT ROWID;

-- progress is the state that assessment resumes from, summary its last complete result.
-- Nothing up to sealed_ms is recomputed, because those raw readings are gone.
CREATE TABLE gauge (
    id TEXT PRIMARY KEY, added_ms INTEGER NOT NULL, series TEXT NOT NULL, plan TEXT NOT NULL,
    sealed_ms INTEGER NOT NULL DEFAULT 0, thresholds TEXT, restating TEXT, trend TEXT, summary TEXT, progress TEXT);

-- Work that is still to do for a gauge: 'assess', 'trend' or 'alerts'.
CREATE TABLE due (
    work TEXT, gauge TEXT, readings INTEGER NOT NULL DEFAULT 0, late_ms INTEGER, late_temperature_ms INTEGER,
    PRIMARY KEY (work, gauge)) WITHOUT ROWID;

CREATE TABLE checkpoint (gauge TEXT, until_ms INTEGER, progress TEXT NOT NULL, PRIMARY KEY (gauge, until_ms));

CREATE TABLE day (
    gauge TEXT, day INTEGER, epoch INTEGER NOT NULL, readings INTEGER NOT NULL, usable INTEGER NOT NULL,
    sum_nm INTEGER NOT NULL, low_mm REAL NOT NULL, high_mm REAL NOT NULL, crack_mm REAL NOT NULL,
    macrocracks INTEGER NOT NULL, PRIMARY KEY (gauge, day)) WITHOUT ROWID;

CREATE TABLE decision (
    id INTEGER PRIMARY KEY AUTOINCREMENT, recorded_ms INTEGER NOT NULL, gauge TEXT NOT NULL, kind TEXT NOT NULL,
    who TEXT NOT NULL, why TEXT NOT NULL, at_ms INTEGER NOT NULL, until_ms INTEGER, crack_mm REAL,
    undoes INTEGER REFERENCES decision);
CREATE INDEX decision_by_gauge ON decision (gauge);

CREATE TABLE restatement (
    id INTEGER PRIMARY KEY AUTOINCREMENT, recorded_ms INTEGER NOT NULL, gauge TEXT NOT NULL, cause TEXT NOT NULL,
    from_ms INTEGER NOT NULL, before_pct REAL, after_pct REAL, decisions TEXT NOT NULL);
CREATE INDEX restatement_by_gauge ON restatement (gauge);

CREATE TABLE pattern (
    id INTEGER PRIMARY KEY AUTOINCREMENT, recorded_ms INTEGER NOT NULL, site TEXT NOT NULL, member TEXT NOT NULL,
    inspected_ms INTEGER NOT NULL, image TEXT NOT NULL, measures TEXT NOT NULL);

-- present is the level that the rule finds now, if any. round counts the times the alert was raised.
CREATE TABLE alert (
    id INTEGER PRIMARY KEY AUTOINCREMENT, subject TEXT NOT NULL, rule TEXT NOT NULL, site TEXT, member TEXT,
    gauge TEXT, kind TEXT NOT NULL, level TEXT NOT NULL, state TEXT NOT NULL, text TEXT NOT NULL,
    opened_ms INTEGER NOT NULL, raised_ms INTEGER NOT NULL, round INTEGER NOT NULL, present TEXT,
    evidence_ms INTEGER, seen_ms INTEGER NOT NULL, latest INTEGER NOT NULL, due_ms INTEGER);
CREATE UNIQUE INDEX alert_latest ON alert (subject, rule) WHERE latest;
CREATE INDEX alert_due ON alert (due_ms) WHERE due_ms IS NOT NULL;
CREATE INDEX alert_unclosed ON alert (gauge) WHERE state != 'closed';

CREATE TABLE alert_event (
    id INTEGER PRIMARY KEY AUTOINCREMENT, alert INTEGER NOT NULL REFERENCES alert, time_ms INTEGER NOT NULL,
    event TEXT NOT NULL, level TEXT NOT NULL, who TEXT, text TEXT NOT NULL);
CREATE INDEX alert_event_by_alert ON alert_event (alert);

CREATE TABLE told (
    alert INTEGER, contact TEXT, round INTEGER NOT NULL, time_ms INTEGER NOT NULL,
    PRIMARY KEY (alert, contact)) WITHOUT ROWID;

CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, contact TEXT NOT NULL, queued_ms INTEGER NOT NULL, level TEXT,
    title TEXT NOT NULL, body TEXT NOT NULL, attachment TEXT, alerts TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0, next_ms INTEGER NOT NULL);
CREATE INDEX outbox_by_contact ON outbox (contact, next_ms);
""" + "".join(
    f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} "
    f"BEGIN SELECT RAISE(ABORT, 'the {table} log is append-only'); END;\n"
    for table in ("decision", "restatement", "alert_event")
    for action in ("update", "delete")
)

MIGRATIONS = (_FORMAT_1,)

_WAITED_FROM = (
    ("channel", "heard_ms"),
    ("device", "heard_ms"),
    ("device", "status_ms"),
    ("gauge", "added_ms"),
    ("alert", "raised_ms"),
    ("told", "time_ms"),
)


class StateDatabase(Database):
    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir / STATE_FILE, MIGRATIONS)
        if self.setting("identity") is None:
            with self.transaction():
                self.execute("INSERT OR IGNORE INTO setting VALUES ('identity', ?)", f'"{secrets.token_hex(6)}"')
        #: Tells this monitor from others on the same broker and InfluxDB.
        self.identity: str = self.setting("identity")

    def setting(self, key: str, default: Any = None) -> Any:
        text = self.value("SELECT value FROM setting WHERE key = ?", key)
        return default if text is None else json.loads(text)

    def set_setting(self, key: str, value: object) -> None:
        with self.transaction():
            self.execute("INSERT OR REPLACE INTO setting VALUES (?, ?)", key, json.dumps(value))

    def follow_clock(self, step_ms: int, now_ms: int) -> None:
        """Move the times that waits count from by a step of the clock, so that no reminder or escalation comes early.

        None is left in the future, which would put off a silence alert until then.
        """
        with self.transaction():
            for table, column in _WAITED_FROM:
                self.execute(
                    f"UPDATE {table} SET {column} = min({column} + ?1, ?2) WHERE {column} > iif(?1, 0, ?2)",
                    step_ms,
                    now_ms,
                )
            # A gauge's alerts go by the times of its readings, not by this clock.
            self.execute("UPDATE alert SET seen_ms = ?1 WHERE seen_ms > ?1 AND subject NOT LIKE 'gauge %'", now_ms)
