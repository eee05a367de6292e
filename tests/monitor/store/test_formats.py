import sqlite3

import pytest

from edge.errors import InputError, OperationError
from monitor.store.database import Database
from monitor.store.series import Point, Span, reading_pages
from tests.support.rig import START_MS, Rig, influx_table, site, times
from tests.support.servers import InfluxDB


@pytest.mark.parametrize("name", ["state.db", "series.db"])
def test_a_file_from_a_newer_release_is_refused_by_name(tmp_path, name):
    rig = Rig(tmp_path)
    sqlite3.connect(tmp_path / "data" / name).execute("PRAGMA user_version = 99")
    with pytest.raises(OperationError, match=rf"{name} has format 99"):
        rig.restart()


def test_a_migration_keeps_what_was_stored_and_is_all_or_nothing(tmp_path):
    first = "CREATE TABLE a (x);\nINSERT INTO a VALUES (7)"
    Database(tmp_path / "x.db", [first])
    with pytest.raises(OperationError):
        Database(tmp_path / "x.db", [first, "DELETE FROM a;\nnot SQL"])
    assert Database(tmp_path / "x.db", [first, "ALTER TABLE a ADD y DEFAULT 1"]).value("SELECT x + y FROM a") == 8


def test_an_influxdb_database_from_a_newer_release_is_refused(tmp_path, influxdb, database):
    rig = Rig(tmp_path, head=influx_table(influxdb, database))
    rig.store.publish([Point("format", {"version": "2"}, {"value": 2}, START_MS)])
    with pytest.raises(OperationError, match="format 2"):
        rig.store.prepare()


def test_text_cannot_break_out_of_the_line_protocol(tmp_path, influxdb, database):
    text = 'a "quoted", =odd\\\nforged value=1 \\'
    Rig(tmp_path, head=influx_table(influxdb, database)).store.publish(
        [Point("alert", {"site": text}, {"text": text}, START_MS)]
    )
    assert {row["name"] for row in influxdb.query("SHOW MEASUREMENTS", database)} == {"alert", "format"}
    assert [row["text"] for row in influxdb.query("SELECT text FROM alert", database)] == [text.replace("\n", " ")]


def test_a_read_window_bounds_each_query_and_loses_nothing(tmp_path, influxdb, database):
    rig = Rig(tmp_path, head=influx_table(influxdb, database) + 'read_window = "1 d"\n')
    rig.cracks([0.05] * 200 + [0.3] * 100)
    (first,) = rig.store.read_readings([Span(("bridge", "w"), START_MS - 1, times(300)[-1])])
    assert len(first.times) == 96
    assert sum(len(p.times) for p in reading_pages(rig.store, ("bridge", "w"), START_MS - 1, times(300)[-1])) == 300
    assert rig.summary().crack_mm == 0.3


def test_changing_the_kind_of_store_without_migrating_is_refused(tmp_path):
    rig = Rig(tmp_path)
    rig.cracks([0.05])
    with pytest.raises(InputError, match="capwatch migrate"):
        rig.configure('[influxdb]\nurl = "http://127.0.0.1:1"\n' + site())


def test_a_servers_row_limit_hides_no_reading(tmp_path, database):
    with InfluxDB(tmp_path / "influxdb", http="max-row-limit = 10") as server:
        rig = Rig(tmp_path, head=influx_table(server, database))
        rig.cracks([0.05] * 50 + [0.3] * 3)
    assert rig.summary().crack_mm == 0.3
