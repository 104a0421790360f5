"""A stand-in for ERCOT's download service, on loopback, and a clock on which waiting takes no time."""

import io
import json
import threading
import zipfile
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

TYPE_IDS = {
    "NP4-188-CD": 12329,
    "NP4-190-CD": 12331,
    "NP4-33-CD": 12316,
    "NP3-965-ER": 13052,
    "NP3-966-ER": 13051,
    "NP4-196-M": 13044,
    "NP6-905-CD": 12301,
    "NP6-331-CD": 24898,
    "NP6-332-CD": 24891,
    "NP6-323-CD": 13221,
    "NP6-788-CD": 12300,
    "NP4-197-M": 13045,
}


def list_path(report):
    return f"/misapp/servlets/IceDocListJsonWS?reportTypeId={TYPE_IDS[report]}"


def zipped(text, name="table.csv"):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, text)
    return content.getvalue()


class Posted:
    def __init__(self, fields, content):
        self.fields, self.content, self.name = fields, content, fields["ConstructedName"]
        self.path = f"/misdownload/servlets/mirDownload?doclookupId={fields['DocID']}"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, headers, body = self.server.reply_to(self.path)
        with suppress(OSError):
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class Ercot(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api/1/services/read/dashboards"
        self.asked, self.listed, self.mishaps, self.ids = [], defaultdict(list), defaultdict(list), count(1001)

    def post(self, report, label, at, text="A,B\n1,2\n", *, content=None, **fields):
        content = content or zipped(text)
        number = next(self.ids)
        entry = {
            "DocID": str(number),
            "PublishDate": at if isinstance(at, str) else at.isoformat(),
            "FriendlyName": label,
            "ConstructedName": f"cdr.{TYPE_IDS[report]:08}.{number}.{label}.zip",
            "Extension": "zip",
            "ContentSize": str(len(content)),
            "ReportTypeID": str(TYPE_IDS[report]),
            "SecurityStatus": "P",
        }
        self.listed[report].append(Posted(entry | fields, content))
        return self.listed[report][-1]

    def fail(self, path, *replies):
        """The next requests for `path` get these: each a status, a body, or (status, headers, body)."""
        for reply in replies:
            whole = (reply, {}, b"") if isinstance(reply, int) else (200, {}, reply)
            self.mishaps[path].append(reply if isinstance(reply, tuple) else whole)

    def reply_to(self, path):
        if self.mishaps[path]:
            return self.mishaps[path].pop(0)
        for report in TYPE_IDS:
            if path == list_path(report):
                newest_first = [{"Document": posted.fields} for posted in reversed(self.listed[report])]
                return 200, {}, json.dumps({"ListDocsByRptTypeRes": {"DocumentList": newest_first}}).encode()
            for posted in self.listed[report]:
                if path == posted.path:
                    return 200, {}, posted.content
        return 404, {}, b""

    @property
    def files_asked(self):
        return [path for path in self.asked if "mirDownload" in path]


@contextmanager
def serving():
    with Ercot() as server:
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Waiting:
    def __init__(self):
        self.waits = []

    def sleep(self, seconds):
        self.waits.append(seconds)

    def clock(self):
        return sum(self.waits)
