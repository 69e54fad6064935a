import json
import os
import re
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from flask import request

from heco import cli
from heco.commands.watch.server import application, listening
from heco.commands.watch.views import ranks, throughput
from heco.store import Planned, Store

MARKUP = '<img src=x onerror="document.title=1">&amp;'

# Opens a failure's log, waits for the page to show what the store gets meanwhile, and reports what a user would see.
PROBE = """
document.querySelector("details").open = true;
const look = setInterval(() => {
  if (!document.body.innerText.includes("3 done") || !document.querySelector("#ranks td")) return;
  clearInterval(look);
  const texts = (selector) => [...document.querySelectorAll(selector)].map((element) => element.innerText.trim());
  const seen = {ranks: texts("#ranks td"), log: texts("details[open] pre"), nodes: texts(".pair > :last-child td"),
    images: document.images.length, title: document.title, lost: !document.getElementById("lost").hidden,
    fits: document.documentElement.scrollWidth <= innerWidth};
  fetch(`seen?what=${encodeURIComponent(JSON.stringify(seen))}`);
}, 500);
"""


@pytest.fixture
def store(folder, row):
    with Store(folder).writer() as writer:
        writer.add(row(1))
        writer.add(row(2) | {"label": MARKUP, "run": 1})
        writer.add_failure(row(3) | {"label": MARKUP}, MARKUP)
        writer.add_log(row(3), MARKUP, "Traceback </pre>")
    return Store(folder, "glance")


@contextmanager
def served(app):
    with listening(app, 0) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_updates_itself_in_a_browser(folder, store, add_file, wait_until, tmp_path, monkeypatch):
    monkeypatch.setattr("heco.commands.watch.page.SHARE", 1e9)
    app, seen = application(store), []
    app.add_url_rule("/seen", "seen", lambda: seen.append(json.loads(request.args["what"])) or "")
    app.add_url_rule("/probe.js", "probe", lambda: (PROBE, {"Content-Type": "text/javascript"}))

    @app.after_request
    def meanwhile(response):
        if request.path == "/":
            response.data += b'<script src="probe.js"></script>'
        if request.path == "/parts/store" and "run00004" not in Store(folder).ids():
            add_file([4])
        return response

    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    flags += ["--no-proxy-server", f"--user-data-dir={tmp_path}/profile", "--window-size=500,900"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with served(app) as server, Store(folder).launch([Planned(MARKUP, "1", "s", "g06", 2, "abc", 9, 0)]) as launch:
        launch.set_nodes([(MARKUP, 2)])
        wait_until(lambda: any(one["nodes"] for one in store.launches()))
        command = ["chromium", *flags, "--virtual-time-budget=7000", "--dump-dom", f"http://127.0.0.1:{server.port}/"]
        subprocess.run(command, capture_output=True, check=True, timeout=120)
    assert seen == [
        {
            "ranks": ["1", MARKUP, "2", "2", "HECO-DE", "4"],  # HECO-DE was first until its run 4 came
            "log": [MARKUP, "Traceback </pre>"],
            "nodes": [MARKUP, "2 CPUs"],
            "images": 0,
            "title": "heco watch",
            "lost": False,
            "fits": True,
        }
    ]


def test_it_only_reads_and_serves_only_its_own_pages_to_loopback_names(folder, store, contents):
    (folder / "runs-v1-a-b-00000000.parquet").write_bytes(b"damaged")
    before, app = contents(folder), application(store)
    client = app.test_client()
    for path in ("/", "/live.js", "/parts/launches", "/parts/store", "/parts/ranks"):
        page = client.get(path, headers={"Host": "localhost:9999"})
        assert page.status_code == 200 and "<img" not in page.text and not re.search("https?:", page.text)
        assert client.post(path).status_code == 405
        for host in ("example.org", "localhost.example.org", "127.0.0.1.example.org:8642"):
            assert client.get(path, headers={"Host": host}).status_code == 400
    for path in (
        "/static/server.py",
        "/report.css",
        "/parts/page",
        "/parts/..%2Freport",
        f"/{next(iter(before)).name}",
    ):
        assert client.get(path).status_code == 404
    assert "provisional" in client.get("/parts/ranks").text and contents(folder) == before
    with listening(app, 0) as server:
        assert server.socket.getsockname()[0] == "127.0.0.1"


def test_while_a_launch_runs_the_store_is_read_no_oftener_than_it_can_spare(
    folder, store, add_file, wait_until, monkeypatch
):
    monkeypatch.setattr("heco.commands.watch.page.SHARE", 1e-9)
    monkeypatch.setattr("time.thread_time", iter(range(1000)).__next__)  # some systems' is coarse
    client = application(store).test_client()
    with Store(folder).launch([Planned("mine", "1", "s", "g06", 2, "abc", 9, 0)]):
        wait_until(store.launches)
        for path in ("/", "/parts/store"):
            assert "2 done" in client.get(path).text
        add_file([4])
        assert "2 done" in client.get("/parts/store").text


def test_the_ranks_are_those_of_heco_analyze(tmp_path):
    store = shutil.copytree(Path(__file__).with_name("release_0_1") / "store", tmp_path / "copy")
    assert cli.main(["analyze", f"store={store}", f"output={tmp_path}/out", "report=false", "compare=[]"]) == 0
    files = [pd.read_csv(file, index_col=0)["total"].to_dict() for file in (tmp_path / "out").rglob("ranks*.csv")]
    shown = [{name: totals[-1] for _, name, totals in table["rows"]} for table in ranks(Store(store, "glance"))]
    assert shown and all(totals in files for totals in shown)


def test_the_bars_of_throughput_add_up_to_the_runs():
    history = [(2.0 * step, step**2) for step in range(200)] + [(398.001, 199**2 + 1)]
    chart = throughput(history)
    assert sum(bar["rate"] * bar["width"] for bar in chart["bars"]) * chart["seconds"] == pytest.approx(199**2 + 1)
    assert len(throughput([(2.0 * step, step // 10) for step in range(50)])["bars"]) == 1
    assert chart["peak"] < 200 and throughput([(0.0, 0), (2.0, 0)]) is None


def test_a_port_in_use_is_explained(folder, store, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert cli.main(["watch", str(folder), "--port", str(taken.getsockname()[1])]) == 2
    assert "cannot listen on port" in capsys.readouterr().err
