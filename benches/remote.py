#!/usr/bin/env python3
"""Counts the requests and the bytes that commands ask of nginx on 127.0.0.1, beside those of the newest GDAL.

Usage: TERRAPAGE_SAMPLES=FOLDER benches/remote.py

It needs what .ci/install-tools installs, and micromamba.
"""

import os
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy
import rasterio
from convert import ROOT, ROUNDS, build, timed, write_mosaic
from jobs import GDAL, LIMITS, Command, gdal, gdal_version, run

CONFIG = """daemon off; worker_processes {workers}; pid pid; events {{}}
http {{
    log_format bytes '$body_bytes_sent'; {settings}
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; scgi_temp_path temp; uwsgi_temp_path temp;
    server {{ listen 127.0.0.1:{port}; root '{root}'; }}
}}"""


@contextmanager
def nginx(root: Path, settings: str = "access_log requests bytes;", workers: int = 1) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # Its workers may be another user's.
    root.chmod(0o755)
    (root / "nginx.conf").write_text(CONFIG.format(port=port, root=root, settings=settings, workers=workers))
    with subprocess.Popen([ROOT / "target/servers/nginx", "-e", "log", "-c", "nginx.conf", "-p", root]) as server:
        try:
            while server.poll() is None and not (root / "pid").exists():
                time.sleep(0.01)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def traffic(work: Path, command: Command) -> tuple[int, int]:
    """The requests and the bytes of one run."""
    log = work / "requests"
    log.write_text("")
    run(command)
    # nginx logs a request after it has answered.
    time.sleep(0.2)
    sizes = [int(line) for line in log.read_text().split()]
    return len(sizes), sum(sizes)


def write_inputs(terrapage: str, work: Path) -> None:
    vrt = write_mosaic(work / "tiles", 8, 8)
    run(gdal("gdal_translate", "DEFLATE", vrt, work / "cog.tif"))
    run([terrapage, "convert", vrt, "-o", work / "all.tpg"])
    with rasterio.open(vrt) as mosaic:
        rows = numpy.tile(mosaic.read(1, window=((0, 512), (0, 8640))), 5)
        place = {"crs": mosaic.crs, "transform": mosaic.transform}
    with rasterio.open(work / "striped.tif", "w", "GTiff", 43_200, 512, 1, dtype="int16", **place) as striped:
        striped.write(rows, 1)


def count(terrapage: str, work: Path, url: str) -> None:
    tpg, tif, cog = work / "out.tpg", work / "out.tif", f"/vsicurl/{url}/cog.tif"
    translate: Command = [GDAL / "bin" / "gdal_translate"]
    rows: list[tuple[str, str, Command, Command]] = [
        ("Convert a striped TIFF", "striped.tif", ["convert", "-o", tpg, "--force", *LIMITS], [*translate, f"/vsicurl/{url}/striped.tif", tif]),
        ("Convert a COG", "cog.tif", ["convert", "-o", tpg, "--force", *LIMITS], [*translate, cog, tif]),
        ("`info` of a `.tpg`", "all.tpg", ["info"], [GDAL / "bin" / "gdalinfo", cog]),
        ("`sample` of it", "all.tpg", ["sample", "5.3", "13.3"], [GDAL / "bin" / "gdallocationinfo", "-geoloc", cog, "5.3", "13.3"]),
        ("Its level 4", "all.tpg", ["convert", "--level", "4", "-o", tif, "--force", *LIMITS], [*translate, "-ovr", "3", cog, tif]),
        ("`verify` of it", "all.tpg", ["verify"], []),
    ]
    for name, file, (command, *flags), peer in rows:
        requests, sent = traffic(work, [terrapage, command, f"{url}/{file}", *flags])
        theirs = traffic(work, peer)[0] if peer else ""
        print(f"| {name} | {requests} | {theirs} | {sent / 1e6:.2f} of {(work / file).stat().st_size / 1e6:.0f} MB | |")


def second_run(terrapage: str, work: Path, url: str, name: str, file: str) -> None:
    output = work / "out.tpg"
    local: Command = [terrapage, "convert", work / file, "-o", output, "--force", *LIMITS]
    cached: Command = [terrapage, "convert", f"{url}/{file}", *local[3:], "--disk-cache", work / "cache"]
    run(cached)
    requests, sent = traffic(work, cached)
    ratios = [timed(output, lambda: run(cached)) / timed(output, lambda: run(local)) for _ in range(3 * ROUNDS)]
    print(f"| {name} again, with the disk cache | {requests} | | {sent} B | {statistics.median(ratios):.2f}x |")


def main() -> None:
    terrapage, _ = build()
    # GDAL's fewest requests: it then looks for no sidecar and lists no folder.
    os.environ |= {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "no_proxy": "127.0.0.1"}
    print(f"| Work | Requests | {gdal_version()} | Bytes | Time over a local file's |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        write_inputs(terrapage, work)
        with nginx(work) as url:
            count(terrapage, work, url)
            second_run(terrapage, work, url, "The striped TIFF", "striped.tif")
            second_run(terrapage, work, url, "The COG", "cog.tif")


if __name__ == "__main__":
    main()
