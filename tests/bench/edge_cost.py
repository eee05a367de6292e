"""What a reading costs an edge device: bytes on the link, bytes written to its card, and memory.

It needs Linux, with TMPDIR on a real disk. The agent is the real
process, with Mosquitto and eight simulated channels read once a second. Live runs play 50 times faster
than that, with every interval scaled alike.

Link bytes are the MQTT stream both ways, without TCP/IP or TLS framing. Disk bytes are the kernel's count
of what the process sent to storage, in whole blocks, without the file system's journal. Backlog figures
include spooling it while offline. The baseline has one JSON row and one SQLite transaction for a reading,
with SQLite's defaults; it is not charged for deleting the row.
"""

import contextlib
import json
import sqlite3
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import paho.mqtt.client as mqtt
import psutil

from edge import wire
from edge.sources.simulator import SimulatedChannel
from tests.bench.harness import Figure, peak_megabytes
from tests.edge.rig import DEVICE, SITE, Peer, Relay, agent, configure
from tests.support.servers import Mosquitto, free_port, wait_until

NAMES = [f"{kind}_{place}" for kind in ("Disp", "TT") for place in ("Lower", "Upper", "East", "West")]
_COSTS = (("link", "sent"), ("disk", "written"))
SPEED = 50
LIVE_ROWS = 600
SMALL, LARGE = 10_000, 1_000_000
#: Seconds of flush_interval, commit_interval and heartbeat, and whether to compress.
PROFILES = {"default": (1, 0, 60, False), "metered": (60, 300, 600, True)}


class Counter(Peer):
    readings_heard = 0

    def take(self, batch):
        self.readings_heard += sum(len(series["t"]) for series in batch.get("channels", {}).values())
        self.readings_heard += len(batch.get("values", ()))


def measure() -> dict[str, float]:
    costs = {}
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch) / "mosquitto") as broker:
        runs = {"naive": (_naive,)}
        for profile in PROFILES:
            runs[f"live_{profile}"] = _live, profile
            runs[f"backlog_{profile}"] = _backlog, profile, LARGE
        runs["small_backlog"] = _backlog, "default", SMALL
        for name, (run, *arguments) in runs.items():
            with Counter(broker.port) as peer, Relay(broker.port) as relay:
                found = run(Path(scratch) / name, peer, relay, *arguments)
            costs |= {f"{name}_{key}": value for key, value in found.items()}
    for name in list(costs):
        for cost in ("link", "disk"):
            if name.endswith(f"_{cost}_bytes") and name.startswith(("live", "backlog")):
                costs[name.removesuffix("bytes") + "to_naive"] = costs[name] / costs[f"naive_{cost}_bytes"]
    return costs


def _tuning(profile, speed=1):
    *seconds, compress = PROFILES[profile]
    keys = ("flush_interval", "commit_interval", "heartbeat")
    lines = [f'{key} = "{value / speed} s"\n' for key, value in zip(keys, seconds, strict=True)]
    return "".join(lines) + f"compress = {json.dumps(compress)}\n"


def _source(keys):
    channels = (f'[[edge.source.channel]]\nname = "{name}"\nvalue = 77.6\nnoise = 0.005\n' for name in NAMES)
    return f'[[edge.source]]\ntype = "simulator"\n{keys}\n' + "".join(channels)


def _written(pid=None):
    return psutil.Process(pid).io_counters().write_bytes


def _naive(folder, peer, relay, readings=400):
    folder.mkdir()
    client, acks = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), []
    client.on_message = lambda *_: acks.append(1)
    client.connect("127.0.0.1", relay.port)
    client.subscribe(wire.topic(SITE, DEVICE, "ack"), 1)
    client.loop_start()
    with contextlib.closing(sqlite3.connect(folder / "spool.sqlite", isolation_level=None)) as database:
        database.execute("CREATE TABLE reading (id INTEGER PRIMARY KEY, payload TEXT)")
        written = _written()
        for number in range(readings):
            channel = SimulatedChannel(name=NAMES[number % len(NAMES)], value=77.6, noise=0.005)
            now = datetime.now(UTC).isoformat(timespec="milliseconds")
            row = json.dumps({"id": number, "time": now, "values": {channel.name: channel.at(0, 0, number)}})
            database.execute("INSERT INTO reading VALUES (?, ?)", (number, row))
            client.publish(wire.topic(SITE, DEVICE, "readings"), row, qos=1)
        written = _written() - written
    wait_until(lambda: len(acks) == readings, "the acknowledgements")
    client.disconnect()
    client.loop_stop()
    assert peer.readings_heard == readings and written, "set TMPDIR to a folder on a real disk"
    return {"link_bytes": relay.bytes / readings, "disk_bytes": written / readings}


def _live(folder, peer, relay, profile):
    configure(folder, relay.url, _source(f'interval = "{1 / SPEED} s"'), _tuning(profile, SPEED))
    with agent(folder) as edge:
        marks = []
        for rows in (1, LIVE_ROWS):
            wait_until(lambda rows=rows: peer.readings_heard > rows * len(NAMES), "live readings", 300)
            marks.append((peer.readings_heard, relay.bytes, _written(edge.process.pid)))
        peak = peak_megabytes(edge.process)
    readings, link, disk = (after - before for before, after in zip(*marks, strict=True))
    return {"link_bytes": link / readings, "disk_bytes": disk / readings, "peak_mb": peak}


def _backlog(folder, peer, relay, profile, readings):
    """The logger's past is spooled with the broker out of reach, and then the link comes back."""
    source = _source(f'start = 2024-01-01T00:00:00Z\nduration = "{readings // len(NAMES) - 1} s"')
    configure(folder, f"mqtt://127.0.0.1:{free_port()}", source, _tuning(profile))
    with agent(folder) as edge:
        wait_until(lambda: "has ended" in edge.log(), "the backlog to be spooled", 300)
        configure(folder, relay.url, source, _tuning(profile))
        wait_until(lambda: peer.statuses and peer.statuses[-1]["online"], "the link")
        began_s = time.monotonic()
        wait_until(lambda: peer.readings_heard >= readings, "the backlog to drain", 300)
        drain_s = time.monotonic() - began_s
        peak, written = peak_megabytes(edge.process), _written(edge.process.pid)
    assert peer.readings_heard == readings
    found = {"link_bytes": relay.bytes / readings, "disk_bytes": written / readings, "drain_s": drain_s}
    return {"peak_mb": peak} | (found if readings == LARGE else {})


def figures(_influxdb, _rounds):
    found = measure()
    for run in (f"{pace}_{profile}" for profile in PROFILES for pace in ("live", "backlog")):
        costs = (f"{found[f'{run}_{c}_bytes']:.1f} B {verb} ({found[f'{run}_{c}_to_naive']:.2g})" for c, verb in _COSTS)
        yield Figure(f"edge, a reading, {run.replace('_', ', ')} (share of naive)", "; ".join(costs))
    small, large = (found[f"{run}_peak_mb"] for run in ("small_backlog", "backlog_default"))
    result = f"{large:.0f} MB over a backlog of {LARGE:,} readings, {small:.0f} MB over {SMALL:,}"
    yield Figure("edge's peak memory", result, "under 60 MB, flat", large < min(60, 1.2 * small))
