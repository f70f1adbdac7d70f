"""Downloads are tested against a server on loopback, never the real address."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skvario.datasets import _danube, fetch_danube, get_data_home
from skvario.datasets._danube import fetch_file
from tests.helpers import shared


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.n_requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", len(self.server.body) + self.server.withheld)
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body = b"data"
        server.status = 200
        server.withheld = 0
        server.n_requests = 0
        monkeypatch.setattr(
            _danube, "_URL", f"http://127.0.0.1:{server.server_port}/danube.rda"
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_file_is_downloaded_once(server, tmp_path):
    for _ in range(2):
        fetch_file(
            _danube._URL, hashlib.sha256(b"data").hexdigest(), tmp_path / "a/b", True
        )
    assert [path.read_bytes() for path in (tmp_path / "a").iterdir()] == [b"data"]
    assert server.n_requests == 1


def test_the_bunch_holds_the_published_data(server, tmp_path):
    server.body = shared("data/danube.rda").read_bytes()
    danube = fetch_danube(data_home=tmp_path)
    events = pd.read_csv(shared("data/danube_events.csv"))
    assert_array_equal(danube.years, events.pop("year"))
    pd.testing.assert_frame_equal(danube.data, events, check_dtype=False)
    flows = pd.read_csv(shared("data/danube_flow_edges.csv"))
    assert_array_equal(events.columns.to_numpy()[danube.flow_edges], flows)
    assert danube.stations.river["station_01"] == "Donau"
    assert fetch_danube(path=shared("data/danube.rda")).events.equals(danube.data)
    assert server.n_requests == 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"body": b"other"}, "checksum"),
        ({"status": 404}, "404"),
        ({"withheld": 100}, "only 4 out of 104 bytes"),
    ],
    ids=str,
)
def test_a_broken_download_leaves_nothing(server, tmp_path, monkeypatch, fault, cause):
    monkeypatch.setattr(_danube, "_SHA256", hashlib.sha256(b"data").hexdigest())
    vars(server).update(fault)
    with pytest.raises(OSError, match=f"{cause}.*save it as"):
        fetch_danube(data_home=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("start", [b"", b"HTTP/1.0 200 OK\r\n\r\nda"])
def test_a_download_that_stalls_times_out(tmp_path, monkeypatch, start):
    given_up = threading.Event()

    def stall(handler):
        handler.wfile.write(start)
        given_up.wait(10)

    monkeypatch.setattr(Handler, "do_GET", stall)
    monkeypatch.setattr(_danube, "_TIMEOUT", 0.1)
    with pytest.raises(OSError, match=r"timed out.*save it as"):
        fetch_danube(data_home=tmp_path)
    given_up.set()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("download", [True, False])
def test_offline_the_error_says_where_to_put_the_file(server, tmp_path, download):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match="save it as") as caught:
        fetch_danube(data_home=tmp_path, download_if_missing=download)
    assert str(tmp_path / "danube.rda") in str(caught.value)


def test_a_wrong_file_is_refused_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SKVARIO_DATA", str(tmp_path))
    file = get_data_home() / "danube.rda"
    file.write_bytes(b"mine")
    for options in ({}, {"path": file}):
        with pytest.raises(OSError, match="checksum"):
            fetch_danube(**options)
    assert (tmp_path / "danube.rda").read_bytes() == b"mine"
