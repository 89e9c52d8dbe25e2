"""Small maps, and a web server on loopback."""

import base64
import os
import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import terrapage

VOID = -9999
STEP = 0.001
WGS84 = 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["",6378137,298.257223563]],UNIT["degree",0.0174532925199433]]'


def ground(rows, columns, seed=1):
    heights = np.add.outer(np.arange(rows) * 2, np.arange(columns)) + np.random.default_rng(seed).integers(
        0, 9, (rows, columns)
    )
    heights[5:8, 10:20] = VOID
    return heights.astype("<i2")


def write_grid(path, heights, column=0, row=0):
    """A `.bil` whose first sample lies so many samples from 7 E, 46 N."""
    heights.tofile(path)
    path.with_suffix(".hdr").write_text(
        f"NROWS {heights.shape[0]}\nNCOLS {heights.shape[1]}\nNBITS 16\nPIXELTYPE SIGNEDINT\nBYTEORDER I\n"
        f"NODATA {VOID}\nULXMAP {7 + (column + 0.5) * STEP}\nULYMAP {46 - (row + 0.5) * STEP}\n"
        f"XDIM {STEP}\nYDIM {STEP}\n"
    )
    path.with_suffix(".prj").write_text(WGS84)
    return path


def assert_same(heights, expected):
    assert np.array_equal(np.ma.getmaskarray(heights), np.ma.getmaskarray(expected))
    assert np.array_equal(heights.filled(0), np.ma.filled(expected, 0))


@pytest.fixture
def heights():
    return np.ma.masked_equal(ground(300, 600), VOID)


@pytest.fixture
def folder(tmp_path, heights):
    """`heights`, in two files."""
    (tmp_path / "in").mkdir()
    write_grid(tmp_path / "in/west.bil", heights.data[:, :250])
    write_grid(tmp_path / "in/east.bil", heights.data[:, 250:], column=250)
    return tmp_path / "in"


@pytest.fixture
def samples():
    if "TERRAPAGE_SAMPLES" not in os.environ:
        pytest.skip("TERRAPAGE_SAMPLES names no folder of real files")
    return Path(os.environ["TERRAPAGE_SAMPLES"]) / "terrain"


class Ranges(BaseHTTPRequestHandler):
    """Serves `server.files` by path and query, or else by path. Those under /private need a login or a token."""

    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def do_GET(self):
        data = self.server.files.get(self.path, self.server.files.get(urlsplit(self.path).path))
        login = self.headers.get("Authorization") == "Basic " + base64.b64encode(b"me:SECRET").decode()
        is_let_in = not self.path.startswith("/private") or login or self.headers.get("X-Token") == "SECRET"
        self.server.requested.set()
        self.server.is_open.wait()
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if data is None or not is_let_in:
            return self.reply(404 if is_let_in else 403, b"", {})
        tag = {"ETag": f'"{zlib.crc32(data)}"', "Accept-Ranges": "bytes"}
        if not span:
            return self.reply(200, data, tag)
        first, last = int(span[1]), min(int(span[2] or len(data)), len(data) - 1)
        self.reply(206, data[first : last + 1], {**tag, "Content-Range": f"bytes {first}-{last}/{len(data)}"})

    do_HEAD = do_GET

    def reply(self, status, body, headers):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.server.sent += len(body)
            self.wfile.write(body)


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Ranges) as server:
        server.files, server.sent, server.url = {}, 0, f"http://127.0.0.1:{server.server_port}"
        server.requested, server.is_open = threading.Event(), threading.Event()
        server.is_open.set()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.is_open.set()
        server.shutdown()


@pytest.fixture
def cog(folder, tmp_path):
    terrapage.convert(folder, tmp_path / "map.tif")
    return tmp_path / "map.tif"
