"""A TCP relay that stands for a cellular link: it can be cut, or stall with its connections open."""

import socket
import threading
from contextlib import suppress

from tests.support.servers import free_port


class Link:
    def __init__(self, to_port):
        self.port, self._to_port = free_port(), to_port
        self.up, self.flowing = True, threading.Event()
        self.flowing.set()
        self._sockets = []

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._sockets.append(self._listener)
        self.cut()
        self.flowing.set()
        self._listener.close()

    def cut(self):
        self.up = False
        while self._sockets:
            _hang_up(self._sockets.pop())

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.socket()
                if not self.up or far.connect_ex(("127.0.0.1", self._to_port)):
                    near.close()
                    far.close()
                    continue
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with source, suppress(OSError):
            while data := source.recv(4096):
                self.flowing.wait()
                sink.sendall(data)
        _hang_up(sink)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
