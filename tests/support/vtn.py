"""A stand-in for a utility's OpenADR server, of version 3.0 or 3.1, that is as awkward as real ones."""

import json
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

CLIENT, SECRET, PROGRAM = "our-ven", "s3cret/with+odd&marks=", "Homes"


class StandIn(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self, version="3.1"):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.version, self.url = version, f"http://127.0.0.1:{self.server_port}/oadr"
        self.program = {"id": "p1", "programName": PROGRAM}
        self.events, self.reports, self.requests, self.tokens = {}, [], [], set()
        self.expires_in, self.page, self.hides_targets = None, 50, False
        self.upset = lambda method, path, query: None
        """May give a status, a body and headers in place of the answer. A status of 0 hangs up."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def settings(self):
        names = {"url": self.url, "client_id": CLIENT, "client_secret": SECRET, "program": PROGRAM}
        return {f"openadr_{name}": value for name, value in names.items()}

    def put(self, id, event):
        self.events[id] = {"id": id, "programID": "p1", "createdDateTime": "14:13:26", **event}

    def answer(self, method, path, query, headers, body):
        if path == "/auth/server":
            return (200, {"tokenURL": f"{self.url}/login"}) if self.version == "3.1" else (404, {})
        if path == ("/login" if self.version == "3.1" else "/auth/token"):
            return self._token(headers, body)
        if headers.get("Authorization", "").removeprefix("Bearer ") not in self.tokens:
            return 401, {"title": "Unauthorized"}
        if (method, path) == ("POST", "/reports"):
            return self._report(json.loads(body))
        if path.startswith("/events/"):
            event = self.events.get(path.removeprefix("/events/"))
            return (200, event) if event else (404, {})
        others = [{"id": f"other{n}", "programName": f"Other {n}"} for n in range(60)]
        listed = [*others, self.program] if path == "/programs" else list(self.events.values())
        if self.hides_targets:
            wanted = query.get("targets")
            listed = [
                each for each in listed if (wanted in each["targets"] if "targets" in each else not wanted)
            ]
        if int(query.get("limit", 50)) > 50:
            return 400, {"title": "limit is at most 50"}
        return 200, listed[int(query.get("skip", 0)) :][: self.page]

    def _token(self, headers, body):
        expected = {"grant_type": ["client_credentials"], "client_id": [CLIENT], "client_secret": [SECRET]}
        if headers["Content-Type"] != "application/x-www-form-urlencoded" or parse_qs(body) != expected:
            return 400, {"error": "invalid_client", "you sent": [body, parse_qs(body)]}
        self.tokens.add(token := uuid.uuid4().hex)
        life = {"expires_in": self.expires_in} if self.expires_in else {}
        return 200, {"access_token": token, "token_type": "Bearer", **life}

    def _report(self, report):
        needed = {"eventID", "clientName", "resources"} | ({"programID"} if self.version == "3.0" else set())
        if not needed <= report.keys() or report["eventID"] not in self.events:
            return 400, {"title": "Bad report"}
        if any(report["reportName"] == each["reportName"] for each in self.reports):
            return 409, {"title": "Conflict"}
        self.reports.append(report)
        return 201, report


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        path, query = (
            url.path.removeprefix("/oadr"),
            {key: own[0] for key, own in parse_qs(url.query).items()},
        )
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.requests.append((self.command, path))
        upset = self.server.upset(self.command, path, query)
        status, data, *headers = upset or self.server.answer(self.command, path, query, self.headers, body)
        if status:
            self.send_response(status)
            for name, value in (headers[0] if headers else {}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write((data if isinstance(data, str) else json.dumps(data)).encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass


def event(start, length, kind, *values, **fields):
    """With an interval for each value. Their ids count down, since an id is no order."""
    start = start if isinstance(start, str) else start.isoformat()
    intervals = [
        {"id": 90 - n, "payloads": [{"type": kind, "values": value if isinstance(value, list) else [value]}]}
        for n, value in enumerate(values)
    ]
    return {"intervalPeriod": {"start": start, "duration": length}, "intervals": intervals} | fields


def figures(report, resource=0):
    """Each interval's values, with its quality if it has one."""
    intervals = report["resources"][resource]["intervals"]
    return [[payload["values"][0] for payload in interval["payloads"]] for interval in intervals]
