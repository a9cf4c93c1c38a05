"""A forwarded port on loopback, like `ssh -L`, that a test can cut or slow down."""

import math
import socket
import threading
import time
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class Tunnel(ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Line)
        self.far_port = int(url.rpartition(":")[2])
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.cuts, self.admits, self.longest, self.is_holding = 0, b"", math.inf, False
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self):
        """The open connections go quiet for good, and neither end is told."""
        self.cuts, self.admits = self.cuts + 1, None

    def mend(self, only=b""):
        """Admit new connections, if their request has this text."""
        self.admits = only

    def hold_up(self, longer_than):
        """A connection waits while it has so many bytes to send at once."""
        self.longest = longer_than

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Line(BaseRequestHandler):
    def handle(self):
        tunnel = self.server
        self._cuts = tunnel.cuts
        with suppress(OSError):
            request = self.request.recv(2**16)
            if tunnel.admits is None or tunnel.admits not in request:
                return
            with socket.create_connection(("127.0.0.1", tunnel.far_port)) as far:
                far.sendall(request)
                threading.Thread(target=self._pass, args=(far, self.request), daemon=True).start()
                self._pass(self.request, far)

    def _pass(self, source, sink):
        tunnel = self.server
        with suppress(OSError):
            while data := source.recv(2**16):
                while source is self.request and len(data) > tunnel.longest:
                    tunnel.is_holding = True
                    time.sleep(0.02)
                if tunnel.cuts == self._cuts:
                    sink.sendall(data)
            if tunnel.cuts == self._cuts:
                sink.shutdown(socket.SHUT_RDWR)
