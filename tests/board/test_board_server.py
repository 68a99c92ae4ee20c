import json
import shutil
import signal
from pathlib import Path

import psutil
import pytest
from boards import three_calls, written
from processes import eventually, finish
from support import ROOT, command

import bapga

pytestmark = pytest.mark.slow

MOVE = {"kind": "vessel", "vessel": "C", "hour": 12}


def test_only_the_planners_own_page_is_answered(serve):
    server = serve(written(three_calls()))
    listening = [one.laddr.ip for one in psutil.Process(server.process.pid).net_connections() if one.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
    for path in ("/", "/api/view", "/download/plan.csv"):
        assert server.request("GET", path, Authorization=None)[0] == 401
        assert server.request("GET", f"{path}?token={server.token}", Authorization=None)[0] == 200
    refused = [
        (401, {"Authorization": "Bearer wrong"}),
        (403, {"Host": f"example.test:{server.port}"}),
        (403, {"Host": "localhost.example.test"}),
        (403, {"Origin": "http://example.test"}),
        (403, {"Origin": "null"}),
        (403, {"Origin": f"http://127.0.0.1:{server.port + 1}"}),
    ]
    assert [(server.post("edit", MOVE, **headers)[0], headers) for _, headers in refused] == refused
    assert server.post("load", b"", "&name=big.csv", Content_Length=str(64 * 2**20 + 1))[0] == 413
    assert server.post("edit", iter([b" " * 2**20, b"{}"]))[0] == 413
    assert server.view()["undo"] is None
    assert server.post("edit", MOVE, Origin=f"http://127.0.0.1:{server.port}")[0] == 200


def test_edits_outlast_a_killed_server_and_the_input_is_not_written(serve):
    file = written(three_calls())
    original, server = file.read_bytes(), serve(file)
    server.post("edit", MOVE | {"arrival": 11})
    second = command("serve", file, "--port", 0)
    assert second.returncode == 2
    assert "results/week/board" in second.stderr
    server.kill()
    again = serve(file)
    assert (again.plan()["C"]["start"], again.view()["undo"]) == (12, "Move C")
    assert again.token != server.token
    assert file.read_bytes() == original


def test_the_commands_accept_every_download_of_a_reloaded_list(serve):
    shutil.copytree(ROOT / "configs/calls", "calls")
    Path("first.csv").write_text("".join((lines := Path("calls/clean.csv").read_text().splitlines(True))[:5]))
    server = serve("first.csv", "--terminal", "calls/terminal.toml")
    status, refusal = server.post("load", b"a,b\n1,2\n", "&name=wrong.csv")
    assert status == 400
    assert refusal["detail"].startswith("wrong.csv")
    assert server.post("load", "".join(lines).encode(), "&name=next.csv")[1]["news"][1].startswith("New, 2 calls")
    stays = list(server.plan().values())
    server.post("edit", {"kind": "now", "time": stays[2]["start"]})
    server.post("optimise", {"seconds": 1})
    eventually(lambda: server.view()["proposal"]["outcome"])
    server.post("accept", query=f"&proposal={server.view()['proposal']['best']['key']}")
    server.post("edit", {"kind": "vessel", "vessel": stays[-1]["vessel"], "is_pinned": True})
    for name in ("plan.csv", "plan.json", "instance.json", "report.html"):
        Path(name).write_bytes(server.request("GET", f"/download/{name}")[1])
    assert bapga.read("instance.json").vessels[-1].pinned
    assert stays[-1]["vessel"] in Path("report.html").read_text()
    assert json.loads(Path("plan.json").read_text())["cost"]["total"] == server.view()["plan"]["cost"]
    quick = ["--backend", "local", "--no-tracking", "--time-limit", 0.2]
    for words in (["check", "plan.csv"], ["check", "plan.json"], ["solve", "--start-from", "plan.json", *quick]):
        run = command(words[0], "instance.json", *words[1:])
        assert run.returncode == 0, run.stdout + run.stderr


def test_a_long_search_can_be_stopped_and_ctrl_c_ends_one(serve):
    server = serve(ROOT / "configs/instances/hub-150.json")
    server.post("optimise", {"seconds": 3600})
    eventually(lambda: server.view()["proposal"]["best"])
    server.post("stop")
    assert eventually(lambda: server.view()["proposal"]["outcome"]) == "Stopped."
    assert server.view()["proposal"]["best"]["plan"]["findings"] == []
    server.post("optimise", {"seconds": 3600})
    server.process.send_signal(signal.SIGINT)
    assert "Traceback" not in finish(server.process)
    assert server.process.returncode == 0
