import functools
import hashlib
import socket
import threading
from collections import Counter
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from fertutils import data
from fertutils.data import download

CONTENT = b"country,year,tfr\n"


class Flaky(SimpleHTTPRequestHandler):
    """Serves a folder, after the mishaps that the script lists for each path."""

    def __init__(self, *args, script, **options):
        self.script = script
        super().__init__(*args, **options)

    def do_GET(self):
        self.script.asked.append(self.path)
        match (self.script.mishaps.get(self.path) or [None]).pop():
            case None:
                super().do_GET()
            case "busy":
                self.send_error(503)
            case "cut":
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\ncountry")
            case "stall":
                self.rfile.read()  # Until the client hangs up.


@pytest.fixture
def script():
    return SimpleNamespace(mishaps={}, asked=[])


@pytest.fixture
def server(tmp_path, monkeypatch, script):
    monkeypatch.setattr(download, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(download, "_TIMEOUT_SECONDS", 1)
    (tmp_path / "good.csv").write_bytes(CONTENT)
    (tmp_path / "changed.csv").write_bytes(b"something else")
    monkeypatch.setenv("FERTUTILS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FERTUTILS_OFFLINE")
    handler = functools.partial(Flaky, script=script, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def listing(**urls):
    columns = {"url": urls, "sha256": hashlib.sha256(CONTENT).hexdigest(), "site": "the producer"}
    return pd.DataFrame(columns)


def test_each_file_arrives_or_says_why_not(server):
    urls = {name: f"{server}/{name}.csv" for name in ("changed", "gone", "good")}
    missing = data.fetch(listing(**urls, licensed=""))
    assert data.locate("good").read_bytes() == CONTENT
    assert "checksum" in missing["changed"]
    assert "404" in missing["gone"]
    assert "by hand from the producer" in missing["licensed"]
    assert not data.available("changed")


def test_a_damaged_download_is_fetched_again(server):
    files = listing(good=f"{server}/good.csv")
    data.fetch(files)
    data.locate("good").write_bytes(b"cut sho")
    assert data.fetch(files) == {}
    assert data.locate("good").read_bytes() == CONTENT


def test_offline_asks_for_nothing(server, monkeypatch):
    monkeypatch.setenv("FERTUTILS_OFFLINE", "1")
    assert data.fetch(listing(good=f"{server}/good.csv")) == {"good": "FERTUTILS_OFFLINE is set"}
    assert not data.available("good")


def test_an_unreachable_server_does_not_stop_another(server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/x"
        missing = data.fetch(listing(first=url, good=f"{server}/good.csv"))
    assert missing == {"first": "the server cannot be reached"}


@pytest.mark.parametrize("mishap", ["drop", "cut", "busy", "stall"])
def test_a_passing_failure_is_retried(server, script, mishap):
    script.mishaps = {"/good.csv?1": [mishap]}
    assert data.fetch(listing(first=f"{server}/good.csv?1", second=f"{server}/good.csv?2")) == {}
    assert data.locate("first").read_bytes() == CONTENT


def test_files_that_keep_failing_do_not_cost_the_next(server, script):
    script.mishaps = {"/a": ["drop"] * 9, "/b": ["cut"] * 9}
    urls = {name: f"{server}/{name}" for name in ("a", "b", "gone", "good.csv")}
    assert set(data.fetch(listing(**urls))) == {"a", "b", "gone"}
    assert Counter(script.asked) == {"/a": 3, "/b": 3, "/gone": 1, "/good.csv": 1}


def test_a_silent_server_is_given_up_after_two_timeouts(server, script):
    script.mishaps = {f"/{n}": ["stall"] * 3 for n in range(20)}
    missing = data.fetch(listing(**{str(n): f"{server}/{n}" for n in range(20)}))
    assert list(missing.values()) == ["the server cannot be reached"] * 20
    assert script.asked == ["/0", "/1"]


def test_a_missing_file_says_how_to_get_it():
    with pytest.raises(FileNotFoundError, match=r"python -m fertutils\.data"):
        data.locate("nowhere/tfr.txt")
