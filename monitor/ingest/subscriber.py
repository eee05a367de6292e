"""The monitor's MQTT connection. One thread reads, journals and only then acknowledges."""

import json
import logging
import socket
import sqlite3
import threading
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import MQTT_ERR_SUCCESS, Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from edge.connection import MqttSettings
from edge.errors import OperationError
from monitor.ingest.buffered_client import BufferedClient
from monitor.ingest.intake import Intake
from monitor.ingest.journal import JournalFullError
from monitor.times import now_ms

log = logging.getLogger(__name__)

_TOPICS_PER_REQUEST = 100
_MESSAGES_PER_COMMIT = 2000


def make_client(settings: MqttSettings, client_id: str, *, persistent: bool) -> BufferedClient:
    client = BufferedClient(CallbackAPIVersion.VERSION2, client_id, clean_session=not persistent, manual_ack=True)
    client.username_pw_set(settings.username, settings.password())
    if context := settings.tls():
        client.tls_set_context(context)
    client.max_inflight_messages_set(0)  # With a limit, paho walks its whole queue at each acknowledgement.
    return client


def try_broker(settings: MqttSettings, client_id: str) -> str:
    """Connect once, and say to what."""
    name = f"MQTT broker at {settings.url}"
    answers: list[ReasonCode] = []
    client = make_client(settings, client_id, persistent=False)
    client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
    try:
        client.connect(settings.host, settings.port)
        for _ in range(10):
            if answers or client.exchange(1.0) != MQTT_ERR_SUCCESS:
                break
        client.disconnect()
    except OSError as error:
        raise OperationError(f"{name}: {error}") from None
    if not answers or answers[0].is_failure:
        raise OperationError(f"{name}: {answers[0] if answers else 'no answer; check the port, TLS and certificate'}")
    return name


class Subscriber(threading.Thread):
    def __init__(
        self,
        settings: MqttSettings,
        identity: str,
        intake: Intake,
        on_commit: Callable[[], None],
        report: Callable[[str, str | None], None],
    ) -> None:
        """`report` takes a part ("broker" or "journal") and what is wrong with it, or None."""
        super().__init__(name="intake", daemon=True)
        self._settings, self._intake, self._on_commit, self._report = settings, intake, on_commit, report
        self._client = make_client(settings, settings.client_id or f"capwatch-{identity}", persistent=True)
        self._client.on_connect = self._connected
        self._client.on_subscribe = self._subscribed
        self._client.on_message = self._received
        self._stopping = threading.Event()
        self._topics: list[str] = []
        self._requests: dict[int, list[str]] = {}
        self._refused: list[str] = []
        self._refusal = ""
        self._unacknowledged: list[tuple[int, int]] = []
        #: Set while the broker has granted every subscription.
        self.listening = threading.Event()

    def stop(self) -> None:
        self._stopping.set()
        self.join(10)

    def run(self) -> None:
        pause_s = 0.2
        while not self._stopping.is_set():
            self._refusal = "the connection was lost"
            try:
                self._client.connect(self._settings.host, self._settings.port, int(self._settings.keepalive))
                if isinstance(link := self._client.socket(), socket.socket):
                    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._serve()
            except OSError as error:
                self._refusal = str(error)
            except Exception as error:
                log.exception("intake failed")
                self._refusal = f"intake failed: {error}"
            # The broker numbers the messages of the next connection afresh.
            self._unacknowledged.clear()
            pause_s = 0.2 if self.listening.is_set() else min(5.0, pause_s * 2)
            self.listening.clear()
            if not self._stopping.is_set():
                self._report("broker", f"MQTT broker at {self._settings.url}: {self._refusal}")
                self._stopping.wait(pause_s)
        self._client.disconnect()

    def _serve(self) -> None:
        status = MQTT_ERR_SUCCESS
        while status == MQTT_ERR_SUCCESS and not self._stopping.is_set():
            held = len(self._unacknowledged)
            status = self._client.exchange(0.0 if held else 0.25)
            # A broker sends no more until some are acknowledged, so commit whenever the socket runs dry.
            dry = len(self._unacknowledged) == held
            if self._unacknowledged and (dry or status or self._intake.full or held >= _MESSAGES_PER_COMMIT):
                self._commit()
            if self._client.is_connected() and self._topics is not self._intake.topics:
                self._subscribe(self._topics)

    def _commit(self) -> None:
        while True:
            try:
                acks = self._intake.commit(now_ms())
                break
            except (JournalFullError, sqlite3.OperationalError) as error:
                self._report("journal", f"no reading can be accepted, so the devices keep them: {error}")
                if self._stopping.wait(0.5):
                    return
        self._report("journal", None)
        self._on_commit()
        if self._client.is_connected():
            with self._client.sending_together():
                for mid, qos in self._unacknowledged:
                    self._client.ack(mid, qos)
                for topic, ack in acks:
                    self._client.publish(topic, json.dumps(ack, separators=(",", ":")), qos=1)
        self._unacknowledged.clear()

    def _subscribe(self, before: list[str]) -> None:
        self._topics = self._intake.topics
        if gone := sorted({*before} - {*self._topics}):
            self._client.unsubscribe(gone)
        new = sorted({*self._topics} - {*before})
        for start in range(0, len(new), _TOPICS_PER_REQUEST):
            topics = new[start : start + _TOPICS_PER_REQUEST]
            _, mid = self._client.subscribe([(topic, 1) for topic in topics])
            self._requests[mid or 0] = topics
        self._settle()

    def _connected(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._refusal = f"it refused the monitor: {reason}"
            return
        self._requests.clear()
        self._refused.clear()
        self._subscribe([])

    def _subscribed(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        topics = self._requests.pop(mid, [])
        self._refused += [topic for topic, reason in zip(topics, reasons, strict=False) if reason.is_failure]
        self._settle()

    def _settle(self) -> None:
        if self._refused:
            self._report("broker", f"the broker refuses the subscription to {', '.join(self._refused[:5])}")
        elif not self._requests:
            self._report("broker", None)
            self.listening.set()

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._intake.take(message.topic, bytes(message.payload), bool(message.retain), now_ms())
        self._unacknowledged.append((message.mid, message.qos))
