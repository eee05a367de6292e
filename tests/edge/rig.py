"""A real edge agent, a peer that acknowledges as the monitor does, and a link that can be cut."""

import contextlib
import json
import socket
import sys
import threading
import time
from collections import defaultdict

import paho.mqtt.client as mqtt

from edge import wire
from tests.support.servers import CAPWATCH, Process, free_port, wait_until

SITE, DEVICE = "river-road", "pi-1"
START_MS = 1_704_067_200_000

#: `capwatch edge`, with a wall clock that is off by the seconds in the file `skew`.
SKEWED = """
import pathlib, sys, time
real = time.time_ns
time.time_ns = lambda: real() + int(pathlib.Path("skew").read_text()) * 10**9
from monitor.cli.main import main
main()
"""


def past(readings, speed=None):
    """A source table: one simulated reading a second from START_MS on."""
    return (
        f'[[edge.source]]\ntype = "simulator"\nstart = 2024-01-01T00:00:00Z\nduration = "{readings - 1} s"\n'
        + (f"speed = {speed}\n" if speed else "")
        + '[[edge.source.channel]]\nname = "old"\nvalue = 77.6\nnoise = 0.01\n'
    )


def live(channel="live", interval="50 ms"):
    """A source table whose values count milliseconds from 0."""
    return (
        f'[[edge.source]]\ntype = "simulator"\ninterval = "{interval}"\n'
        f'[[edge.source.channel]]\nname = "{channel}"\nhistory = [["0 s", 0], ["1000 s", 1e6]]\n'
    )


def configure(folder, url, sources="", edge="", mqtt=""):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "capwatch.toml"
    path.write_text(f'[mqtt]\nurl = "{url}"\n{mqtt}\n[edge]\nsite = "{SITE}"\ndevice = "{DEVICE}"\n{edge}\n{sources}')
    return path


def agent(folder, *options, env=None, skewed=False):
    command = [sys.executable, "-c", SKEWED] if skewed else CAPWATCH
    return Process("edge", [*command, "edge", *options], folder, env=env)


class Peer:
    def __init__(self, port, answering=True, tls=None):
        self.answering = answering
        self.batches, self.statuses = [], []
        #: Every value that came for each channel and time.
        self.readings = defaultdict(lambda: defaultdict(set))
        self._lock = threading.Lock()
        self.subscribed = threading.Event()
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if tls:
            self._client.tls_set_context(tls)
        self._client.reconnect_delay_set(0.05, 0.2)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = lambda *_: self.subscribed.set()
        self._client.on_message = self._on_message
        self._client.connect("127.0.0.1", port)

    def __enter__(self):
        self._client.loop_start()
        wait_until(self.subscribed.is_set, "the peer to subscribe")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def series(self, channel):
        """Pairs of time and value, in order of time. A time never comes with two values."""
        with self._lock:
            assert all(len(values) == 1 for values in self.readings[channel].values())
            return sorted((time_ms, *values) for time_ms, values in self.readings[channel].items())

    def count(self, channel):
        with self._lock:
            return len(self.readings[channel])

    def problems(self):
        return " | ".join(self.statuses[-1].get("problems", [])) if self.statuses else ""

    def take(self, batch):
        self.batches.append(batch)
        if self.answering:
            with self._lock:
                for name, series in batch["channels"].items():
                    for time_ms, value in zip(series["t"], series["v"], strict=True):
                        self.readings[name][time_ms].add(value)

    def _on_connect(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe([(wire.topic(SITE, DEVICE, leaf), 1) for leaf in ("readings", "status")])

    def _on_message(self, client, _, message):
        document = json.loads(wire.inflate(message.payload))
        if message.topic.endswith("status"):
            self.statuses.append(document)
            return
        answering = self.answering
        self.take(document)
        if answering:
            ack = {"id": document["id"], "time": time.time_ns() // 10**6}
            client.publish(wire.topic(SITE, DEVICE, "ack"), json.dumps(ack), qos=1)


class Relay:
    """A TCP relay to a port on loopback. It counts bytes, and can be cut or stalled."""

    def __init__(self, target_port):
        self.port, self._target_port = free_port(), target_port
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.bytes = self.connections = 0
        self._streams, self._stalled = [], set()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._streams.append(self._listener)
        self.cut()

    def cut(self):
        while self._streams:
            with self._streams.pop() as stream, contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)

    def stall(self):
        """Present connections stay open and carry nothing, as when a carrier forgets them."""
        self._stalled.update(self._streams)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(("127.0.0.1", self._target_port))
                self._streams += [near, far]
                self.connections += 1
                for pair in ((near, far), (far, near)):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65_536):
                if source not in self._stalled:
                    with self._lock:
                        self.bytes += len(data)
                    sink.sendall(data)
            if source not in self._stalled:
                sink.shutdown(socket.SHUT_WR)


class Clocks:
    """A device's two clocks and the true time, moved by hand."""

    def __init__(self, error_ms=0):
        self.true_ms, self.error_ms = 1_790_000_000_000, error_ms
        self.uptime, self.boot = 5000, 1

    def wall(self):
        return self.true_ms + self.error_ms

    def advance(self, seconds):
        self.true_ms += round(seconds * 1000)
        self.uptime += round(seconds * 1000)

    def reboot(self, down_s, error_ms=0):
        self.advance(down_s)
        self.uptime, self.boot, self.error_ms = 5000, self.boot + 1, error_ms

    def arguments(self):
        return {"wall_ms": self.wall, "uptime_ms": lambda: self.uptime, "boot": str(self.boot)}
