import functools
import hashlib
import socket
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from fertutils import data

CONTENT = b"country,year,tfr\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "good.csv").write_bytes(CONTENT)
    (tmp_path / "changed.csv").write_bytes(b"something else")
    monkeypatch.setenv("FERTUTILS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FERTUTILS_OFFLINE")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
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


def test_one_unreachable_server_ends_the_attempt(server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/x"
        missing = data.fetch(listing(first=url, good=f"{server}/good.csv"))
    assert set(missing.values()) == {"the server cannot be reached"}


def test_a_missing_file_says_how_to_get_it():
    with pytest.raises(FileNotFoundError, match=r"python -m fertutils\.data"):
        data.locate("nowhere/tfr.txt")
