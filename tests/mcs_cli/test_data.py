"""mcs data inspect, and mcs data download against a server of the test's own."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from PIL import Image

from mcs_env import load_scenario
from mcs_env.data import download
from tests.support import DATA

FILE = (DATA / "layouts" / "snap.txt.gz").read_bytes()
PAGE = b"<html>Service unavailable</html>"
REPLIES = {  # status, stated length, body
    "whole": (200, len(FILE), FILE),
    "cut": (200, len(FILE), FILE[:500]),
    "cut-unstated": (200, None, FILE[:500]),
    "page": (200, len(PAGE), PAGE),
    "missing": (404, len(PAGE), PAGE),
}


@pytest.mark.filterwarnings("ignore::mcs_env.DataWarning")
def test_inspect_suggests_a_scenario_that_plays(mcs, checkins_file):
    with checkins_file.open("a") as file:
        file.write("far,2009-04-02T12:00Z,52.2,0.1\nlost,2009-04-02T12:00Z,0,0\n")
    code, out, _ = mcs(
        "data",
        "inspect",
        checkins_file,
        "--timezone",
        "America/Denver",
        "--write",
        "s.toml",
        "--map",
        "m.png",
    )
    assert code == 0
    assert "dropped  1 at 0,0" in out
    assert "with 2,100 check-ins" in out
    assert load_scenario("s.toml").instance(0).centre == pytest.approx((39.8, -105), abs=0.03)
    suggested = next(line for line in out.splitlines() if line.startswith("  mcs run")).split()[1:]
    assert mcs(*suggested)[1].splitlines()[1:] == mcs("run", "--scenario", "s.toml")[1].splitlines()[1:]
    with Image.open("m.png") as picture:
        assert picture.width > 500


def test_inspect_writes_no_scenario_on_a_guessed_zone(mcs, checkins_file, tmp_path):
    code, _, error = mcs("data", "inspect", checkins_file, "--write", "s.toml")
    assert (code, "--timezone" in error, (tmp_path / "s.toml").exists()) == (1, True, False)


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        status, length, body = REPLIES[self.path.split("/")[1]]
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def fetch(mcs, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield lambda reply: mcs(
            "data", "download", "gowalla", "--mirror", f"http://127.0.0.1:{server.server_port}/{reply}"
        )
        server.shutdown()


def test_download_keeps_the_file_once_and_prints_the_citation(fetch, tmp_path):
    assert "Cho" in fetch("whole")[1]
    assert "Already there" in fetch("missing")[1]
    assert [path.read_bytes() for path in (tmp_path / "data").iterdir()] == [FILE]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [("cut", "cut after 500"), ("cut-unstated", "ended before"), ("page", "error page"), ("missing", "404")],
)
def test_a_failed_download_leaves_nothing(fetch, tmp_path, reply, cause):
    code, _, error = fetch(reply)
    assert (code, cause in error, list((tmp_path / "data").iterdir())) == (1, True, [])
