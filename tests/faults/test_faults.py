"""A short slice of the fault suite, in which every fault strikes once."""

import json
import sqlite3
from contextlib import ExitStack, closing
from random import Random

import pytest

from tests.faults.rounds import CHANNELS, FAULTS, System, bridge, logger_rows, run_round
from tests.support.live import Device
from tests.support.servers import wait_until


@pytest.mark.parametrize("seed", range(4))
def test_faults_change_no_reading_no_series_and_no_alert(tmp_path, seed):
    assert run_round(seed, tmp_path, faults=FAULTS[seed::4], backlog=False) == list(FAULTS[seed::4])


def test_live_readings_are_served_before_a_30_day_backlog(tmp_path):
    old_rows, live_rows = logger_rows(Random(0), backlog=True)
    with ExitStack() as stack:
        system = System(stack, tmp_path, bridge(old_rows[0][0]))
        listener, newest = stack.enter_context(Device(system.broker.port)), []
        listener.client.message_callback_add(
            topic := f"{listener.prefix}/+",
            lambda _client, _data, message: newest.append(json.loads(message.payload)),
        )
        listener.client.subscribe(topic, 1)
        system.link.up = False
        system.log(old_rows + live_rows)
        system.edge.start()
        wait_until(lambda: "no link" in system.edge.log(), "the edge agent to start")
        wait_until(
            lambda: spooled(system) == len(old_rows + live_rows) * len(CHANNELS), "the backlog to build"
        )
        system.link.up = True
        wait_until(lambda: system.settled(len(old_rows + live_rows) * len(CHANNELS)), "the backlog to drain")
    batches = [message["channels"]["w"]["t"] for message in newest if message.get("channels")]
    assert (live_rows[-1][0] in batches[0] + batches[1], len(batches) > 4) == (True, True)


def test_with_its_disk_full_the_monitor_tells_the_owner_directly(tmp_path):
    _, rows = logger_rows(Random(0), backlog=False)
    with ExitStack() as stack:
        system = System(stack, tmp_path, '[monitor]\ndegraded_after = "1 s"\n' + bridge(rows[0][0]))
        system.journal_disk.fill()
        system.log(rows)
        system.edge.start()
        wait_until(lambda: system.hook.saying("cannot write to its disk"), "word of the full disk")
        system.journal_disk.free()
        wait_until(
            lambda: system.hook.saying("CRITICAL residual capacity"), "the readings that the edge kept"
        )


def spooled(system):
    with closing(sqlite3.connect(system.spool_disk.path / "spool.sqlite")) as spool:
        return spool.execute("SELECT total(readings) FROM chunk").fetchone()[0]
