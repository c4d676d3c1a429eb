"""A proxy on loopback that fails as a network does: it says nothing, and closes no connection."""

import socket
import socketserver
import threading
from contextlib import suppress

CLIENTS = "127.0.0.1"  # where the service's connections come from. Each server behind a proxy has another address


class Proxy:
    """Passes connections on to a port. What is sent during a fault is held back, and arrives after `heal`."""

    def __init__(self, target):
        self.target, self._open, self._dead = target, set(), set()
        self._changed, self._is_blocked = threading.Condition(), lambda _: False
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), self._serve, bind_and_activate=False)
        self._server.daemon_threads, self._server.request_queue_size = True, 256
        self._server.server_bind()
        self._server.server_activate()
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def freeze(self, source=lambda _: True):
        """Nothing passes on open or new connections, if `source` is true of the address that they come from."""
        with self._changed:
            self._is_blocked = source
            self._changed.notify_all()

    def heal(self):
        self.freeze(lambda _: False)

    def forget_connections(self):
        """The clients' open connections go dead for good while new ones work, as when a firewall loses its table."""
        self._dead |= {client for client, source in list(self._open) if source == CLIENTS}

    def reset_connections(self):
        for client, _ in list(self._open):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def count_connections(self):
        """Those of clients that are open and not dead."""
        return sum(source == CLIENTS and client not in self._dead for client, source in list(self._open))

    def _serve(self, client, address, _server):
        link = client, address[0]
        self._open.add(link)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as upstream:
            for end in (client, upstream):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pump, args=[link, upstream, client], daemon=True).start()
            self._pump(link, client, upstream)
        self._open.discard(link)
        self._dead.discard(client)

    def _pump(self, link, source, sink):
        with suppress(OSError):
            while (data := source.recv(2**16)) or link[0] not in self._dead:
                with self._changed:
                    self._changed.wait_for(lambda: not self._is_blocked(link[1]))
                if not data:
                    break
                if link[0] not in self._dead:
                    sink.sendall(data)
        if link[0] not in self._dead:
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._server.shutdown()
        self.reset_connections()
        self.heal()
        self._server.server_close()
