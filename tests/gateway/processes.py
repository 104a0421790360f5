"""The gateway as a process, and a way to take its server away."""

import select
import socket
import subprocess
import threading
from contextlib import suppress

from tests.journeys.processes import COMMAND, environment


class GatewayProcess:
    def __init__(self, path, text, token):
        path.write_text(text)
        self._log = path.with_suffix(".log")
        with self._log.open("w") as log:
            variables = environment(path.with_suffix(".unused"), ERCOT_OPS_TOKEN=token)
            self.process = subprocess.Popen([*COMMAND, "gateway", path], env=variables, stdout=log, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    @property
    def output(self):
        return self._log.read_text()


class Relay:
    """Passes one connection at a time to a port on loopback. It closes only between posts, so no reply is lost."""

    def __init__(self, to_port):
        self.port, self._to_port = 0, to_port

    def __enter__(self):
        self.open()
        return self

    def __exit__(self, *_):
        self.close()

    def open(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self.port, self._is_closing = listener.getsockname()[1], False
        self._thread = threading.Thread(target=self._serve, args=[listener], daemon=True)
        self._thread.start()

    def close(self):
        self._is_closing = True
        self._thread.join(30)

    def _serve(self, listener):
        with listener:
            while not self._is_closing:
                if select.select([listener], [], [], 0.5)[0]:
                    with suppress(OSError), listener.accept()[0] as client:
                        self._carry(client)

    def _carry(self, client):
        with socket.create_connection(("127.0.0.1", self._to_port)) as server:
            is_answered = False
            while True:
                ready = select.select([client, server], [], [], 0.5)[0]
                if not ready and is_answered and self._is_closing:
                    return
                for sender in ready:
                    if not (data := sender.recv(65536)):
                        return
                    (client if sender is server else server).sendall(data)
                    is_answered = sender is server and data.endswith(b"}")
