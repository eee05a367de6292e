"""A publisher that costs next to nothing, so that it takes no core from what is measured."""

import socket
import struct
import threading


def _packet(kind, body):
    length, head = len(body), bytes([kind])
    while True:
        length, digit = divmod(length, 128)
        head += bytes([digit | (128 if length else 0)])
        if not length:
            return head + body


def packets(messages):
    """(topic, payload) pairs as MQTT 3.1.1 PUBLISH packets at QoS 1."""
    return b"".join(
        _packet(0x32, struct.pack(">H", len(topic)) + topic.encode() + struct.pack(">H", number % 65_535 + 1) + payload)
        for number, (topic, payload) in enumerate(messages)
    )


class Publisher:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.sendall(_packet(0x10, b"\x00\x04MQTT\x04\x02\x00\x00\x00\x00"))
        assert self.socket.recv(4)[3] == 0
        self._reader = threading.Thread(target=self._discard_acknowledgements, daemon=True)
        self._reader.start()

    def _discard_acknowledgements(self):
        while self.socket.recv(1 << 16):
            pass

    def __enter__(self):
        return self.socket.sendall

    def __exit__(self, *_):
        self.socket.shutdown(socket.SHUT_WR)
        self._reader.join()
        self.socket.close()
