"""A real monitor process, and a device that talks to it over MQTT."""

import json
import urllib.error
import urllib.request

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.servers import CAPWATCH, Process, capwatch, free_port, wait_until


class LiveMonitor(Process):
    """With no `broker`, it runs its embedded one."""

    def __init__(self, folder, text, broker=None, env=None):
        super().__init__("monitor", [*CAPWATCH, "run"], folder, free_port(), env)
        self.broker_port = broker.port if broker else free_port()
        mqtt = f'[mqtt]\nurl = "{broker.url}"' if broker else f'[broker]\nlisten = "127.0.0.1:{self.broker_port}"'
        self.head = f'{mqtt}\n[web]\nlisten = "127.0.0.1:{self.port}"\n'
        self.path = self.folder / "capwatch.toml"
        self.configure(text)

    def configure(self, text):
        self.path.write_text(self.head + text)

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def wait_healthy(self):
        wait_until(lambda: self.get("/healthz")[0] == 200, "the monitor to be healthy")
        return self

    def __enter__(self):
        return self.start().wait_healthy()

    def cli(self, *arguments, **options):
        return capwatch(*arguments, cwd=self.folder, env=self.env, **options)

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--json").stdout)


class Device:
    def __init__(self, port, site="bridge", name="logger"):
        self.port, self.prefix = port, f"capwatch/v1/{site}/{name}"
        self.acks, self._subscribed, self._sent = {}, False, 0
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda *_: self.client.subscribe(f"{self.prefix}/ack", 1)
        self.client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self.client.on_message = self._acknowledged

    def _acknowledged(self, _client, _data, message):
        ack = json.loads(message.payload)
        self.acks[ack["id"]] = ack

    def __enter__(self):
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()
        wait_until(lambda: self._subscribed, "the device to subscribe")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, payload, topic=None, retain=False):
        payload = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        self.client.publish(topic or f"{self.prefix}/readings", payload, qos=1, retain=retain).wait_for_publish(60)

    def send(self, **channels):
        """Publish `channel=(times, values)` as a batch, and return the monitor's acknowledgement."""
        self._sent += 1
        name = f"batch-{self._sent}"
        self.publish({"id": name, "channels": {key: {"t": t, "v": v} for key, (t, v) in channels.items()}})
        return wait_until(lambda: self.acks.get(name), "the acknowledgement")
