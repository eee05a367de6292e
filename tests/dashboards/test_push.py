"""`push`, against a stand-in that answers as Grafana's HTTP API is documented to."""

import copy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.servers import capwatch

_CREATED_AT = {"/api/folders": "/api/folders/", "/api/datasources": "/api/datasources/uid/"}
_CREATED_AT["/api/v1/provisioning/alert-rules"] = "/api/v1/provisioning/alert-rules/"


class StandIn(BaseHTTPRequestHandler):
    def answer(self):
        held, body = (self.server.held, json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "null"))
        if self.headers["Authorization"] != "Bearer good-token":
            return 401
        if self.command == "GET":
            return 200 if self.path in held else 404
        if self.path == "/api/dashboards/db":
            key = f"/api/dashboards/uid/{body['dashboard']['uid']}"
            if f"/api/folders/{body['folderUid']}" not in held or (key in held and not body["overwrite"]):
                return 412
        elif self.command == "POST":
            if (key := _CREATED_AT[self.path] + body["uid"]) in held:
                return 409
        elif "/rule-groups/" in (key := self.path):
            required = {
                "title",
                "ruleGroup",
                "folderUID",
                "noDataState",
                "execErrState",
                "for",
                "condition",
                "data",
                "orgID",
            }
            if not isinstance(body["interval"], int) or any(required - rule.keys() for rule in body["rules"]):
                return 400
        elif key not in held:
            return 404
        held[key] = body
        return 200

    def do_GET(self):
        self.send_response(self.answer())
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(b'{"message": "stand-in"}')

    do_POST = do_PUT = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def grafana():
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.held = {}
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


def push(grafana, folder, token, status=0):
    url = f"http://127.0.0.1:{grafana.server_port}"
    return capwatch("grafana", "push", "--url", url, cwd=folder, env={"GRAFANA_TOKEN": token}, status=status)


def test_pushing_again_changes_nothing(grafana, tmp_path):
    push(grafana, tmp_path, "good-token")
    first = copy.deepcopy(grafana.held)
    push(grafana, tmp_path, "good-token")
    assert grafana.held == first
    assert [sum(kind in key for key in first) for kind in ("dashboards/", "datasources/", "alert-rules/")] == [3, 1, 6]


def test_a_refused_token_is_reported_and_not_shown(grafana, tmp_path):
    refusal = push(grafana, tmp_path, "hunter2", status=1).stderr
    assert ("Unauthorized" in refusal, "hunter2" in refusal, grafana.held) == (True, False, {})
