"""Small boards for tests, in this process or behind a real `bapga serve`."""

import http.client
import json
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from processes import eventually, finish, read_until, start
from support import BAPGA, call, terminal

import bapga
from bapga.board.files import read_upload
from bapga.board.opening import open_board
from bapga.board.optimising import Wishes


def three_calls(**more):
    """At best A lies at B1 from 0 to 4, B at B2 from 0 to 6, and C at B1 from 10 to 14."""
    calls = [
        call("A", 0, 8, (1, 2), preferred_berth="B1", due=6),
        call("B", 0, 12, (1, 2), preferred_berth="B2"),
        call("C", 10, 8, (1, 2), preferred_berth="B1", due=20),
    ]
    return terminal(calls, **{"costs": {"port_time": 10}} | more)


def three_on_a_quay():
    """The same times, at metres 0, 300 and 100 of Q."""
    calls = [
        call("A", 0, 8, 2, preferred_metre=0),
        call("B", 0, 12, 2, preferred_metre=300),
        call("C", 10, 8, 2, preferred_metre=100),
    ]
    return terminal(calls, berths=[{"id": "Q", "length": 600, "continuous": True}], quay_step_metres=10)


def written(data, name="week.json"):
    Path(name).write_text(json.dumps(data))
    return Path(name)


class Planner:
    """Uses a board as its page does."""

    def __init__(self, data=None, plan=None):
        file = written(data) if data else Path("week.json")
        self.board = open_board(file, bapga.read(file), plan, Path("board"))

    @property
    def view(self):
        return self.board.view()

    @property
    def state(self):
        return self.board.state_of()

    @property
    def rules(self):
        return [finding["rule"] for finding in self.view["plan"]["findings"]]

    def call(self, name):
        return next(one for one in self.state.instance.vessels if one.id == name)

    def stay(self, name):
        stay = self.state.stays[name]
        return stay.berth, stay.start, stay.end

    def edit(self, kind, **fields):
        self.board.edit(self.view["revision"], {"kind": kind, **fields})

    def change(self, vessel, **fields):
        self.edit("vessel", vessel=vessel, **fields)

    def undo(self):
        self.board.undo(self.view["revision"])

    def redo(self):
        self.board.redo(self.view["revision"])

    def load(self, data):
        self.board.load(self.view["revision"], read_upload("fresh.json", json.dumps(data).encode(), self.state, {}))
        return self.view["news"][1:]

    def optimise(self, **wishes):
        """The finished proposal."""
        self.board.optimise(self.view["revision"], Wishes(**{"seconds": 0.5} | wishes))
        eventually(lambda: self.view["proposal"]["outcome"])
        return self.view["proposal"]

    def mend(self, **wishes):
        proposal = self.optimise(**wishes)
        assert proposal["best"], proposal["outcome"]
        self.board.accept(self.view["revision"], proposal["best"]["key"])
        return proposal


class Server:
    def __init__(self, *arguments, port=0):
        self.process = start(*BAPGA, "serve", *arguments, "--port", port)
        self.address = read_until(self.process, "http://").split()[-1]
        self.port, [self.token] = urlsplit(self.address).port, parse_qs(urlsplit(self.address).query)["token"]

    def request(self, method, path, body=None, **headers):
        """The status and the content. A header that is None is left out."""
        usual = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        headers = usual | {name.replace("_", "-"): value for name, value in headers.items()}
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        try:
            content = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, content, {name: value for name, value in headers.items() if value})
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def view(self):
        return json.loads(self.request("GET", "/api/view")[1])

    def post(self, action, body=None, query="", **headers):
        status, content = self.request(
            "POST", f"/api/{action}?revision={self.view()['revision']}{query}", body, **headers
        )
        return status, json.loads(content)

    def plan(self):
        return {
            stay["vessel"]: stay for stay in json.loads(self.request("GET", "/download/plan.json")[1])["assignments"]
        }

    def kill(self):
        self.process.kill()
        if not self.process.stdout.closed:
            assert "Traceback" not in finish(self.process)
