"""A stand-in for ERCOT's dashboards, on loopback."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

MONITOR, DAILY = "ancillary-service-capacity-monitor.json", "daily-prc.json"


def documents(at, prc, state="normal"):
    stamp = f"{at:%Y-%m-%d %H:%M:%S%z}"
    groups = {"a": [["key", "value"], ["prc", prc]], "b": [["key", "value"], ["capWEoDecreaseBp", -70], ["new", 1]]}
    condition = {"state": state, "title": f"<{state}>", "prc_value": f"{prc:,}", "datetime": int(at.timestamp())}
    return {
        MONITOR: {"lastUpdated": stamp, "data": groups},
        DAILY: {"lastUpdated": stamp, "current_condition": condition, "data": [{"timestamp": stamp, "prc": prc}]},
    }


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """A reply is a document, raw bytes, a status, seconds to stay silent for, or (status, headers, bytes)."""
        self.server.asked.append(self.path)
        self.server.accepted_encodings = self.headers["Accept-Encoding"]
        reply = self.server.replies[self.path[1:]]
        status, headers = reply if isinstance(reply, int) else 200, {}
        if isinstance(reply, tuple):
            status, headers, reply = reply
        if isinstance(reply, float):
            time.sleep(reply)
        with suppress(OSError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies, server.url = [], {}, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
