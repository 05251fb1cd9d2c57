"""``make data``, against a server on loopback."""

import hashlib
import importlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pytest
from truths import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "solvers")
    return importlib.import_module("fetch_data")


@pytest.fixture
def server(tmp_path, monkeypatch):
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield SimpleNamespace(host=f"http://127.0.0.1:{running.server_port}", requests=requests)
        running.shutdown()


def test_files_are_fetched_once_and_only_if_their_hash_is_right(script, server, tmp_path, monkeypatch, capsys):
    commit = tmp_path / "served/owner/repository/abc"
    commit.mkdir(parents=True)
    (commit / "good.csv").write_bytes(b"1,2,3")
    (commit / "changed.csv").write_bytes(b"1,2,4")
    sha256 = hashlib.sha256(b"1,2,3").hexdigest()
    names = ("gone.csv", "changed.csv", "good.csv")
    downloads = [script.Download(f"points/{name}", "owner/repository/abc", name, sha256) for name in names]
    monkeypatch.setattr(script, "DOWNLOADS", downloads)
    monkeypatch.setenv("FEMSPLINE_DATA", str(tmp_path / "data"))
    good = tmp_path / "data/points/good.csv"

    assert script.main(server.host) == 1
    said = capsys.readouterr()
    assert "1 of 3" in said.out
    assert "gone.csv: 404" in said.err and "changed.csv: SHA256" in said.err
    assert list(good.parent.iterdir()) == [good] and good.read_bytes() == b"1,2,3"

    monkeypatch.setattr(script, "DOWNLOADS", downloads[-1:])
    server.requests.clear()
    assert script.main(server.host) == 0 and not server.requests
    good.write_bytes(b"1,2")
    assert script.main(server.host) == 0 and good.read_bytes() == b"1,2,3"
    assert server.requests == ["/owner/repository/abc/good.csv"]


@pytest.mark.parametrize("number", range(11))
def test_the_pinned_hashes_are_those_of_the_reference_files(script, data, number):
    download = script.DOWNLOADS[number]
    assert hashlib.sha256(data(download.name).read_bytes()).hexdigest() == download.sha256
