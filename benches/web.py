#!/usr/bin/env python3
"""Compares web tiles with massif's and pydelatin's, and the server with nginx, on mosaics of real SRTM tiles.

Usage: TERRAPAGE_SAMPLES=FOLDER benches/web.py [pictures] [meshes] [server] [memory]

It needs what .ci/install-tools installs, Debian's libgdal-dev and wrk, and `pip install pydelatin quantized-mesh-encoder`.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path

import numpy
import rasterio
import rasterio.shutil
from convert import CACHE_MIB, ROOT, THREADS, build, write_mosaic
from jobs import LIMITS, Command, run
from numpy.typing import NDArray
from pydelatin import Delatin
from pydelatin.util import rescale_positions
from quantized_mesh_encoder.encode import encode
from quantized_mesh_encoder.extensions import VertexNormalsExtension
from remote import nginx

ROUNDS = 3
MASSIF = ROOT / "target/servers/massif"
MESH_ERROR = 4
CELLS = 64

Work = Callable[[], object]


def seconds(output: Path, work: Work) -> float:
    shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def megabytes(output: Path) -> float:
    return sum(path.stat().st_size for path in [output, *output.rglob("*")] if path.is_file()) / 1e6


def compare(name: str, peer: str, ours: tuple[Path, Work], theirs: tuple[Path, Work], rounds: int = ROUNDS) -> None:
    pairs = [(seconds(*ours), seconds(*theirs)) for _ in range(rounds)]
    own, other = (statistics.median(side) for side in zip(*pairs))
    speed, sizes = statistics.median(b / a for a, b in pairs), (megabytes(ours[0]), megabytes(theirs[0]))
    row = f"{own:.2f} s, {sizes[0]:.1f} MB | {peer} | {other:.2f} s, {sizes[1]:.1f} MB"
    print(f"| {name} | {row} | {speed:.1f}x as fast, {sizes[0] / sizes[1]:.2f} of the size |", flush=True)


def pictures(terrapage: str, source: Path) -> None:
    massif = MASSIF / "bin/massif"
    if not massif.exists():
        run(["cargo", "install", "--quiet", "massif", "--version", "0.2.1", "--root", MASSIF])
    ours, theirs = source.with_name("ours.pmtiles"), source.with_name("theirs.pmtiles")
    for name, own, other, rounds in [
        ("Terrain-RGB, zooms 5 to 12, steps of 0.8 m", "--tiles terrain-rgb --zoom 5-12 --max-error 0.4", "", ROUNDS),
        ("The same to zoom 10", "--tiles terrain-rgb --zoom 5-10 --max-error 0.4", "--max-z 10 --compress 6", 1),
        ("Terrarium, by default", "", "--encoding terrarium", 1),
    ]:
        first: Command = [terrapage, "convert", source, "-o", ours, *LIMITS, *own.split()]
        second: Command = [massif, "-j", str(THREADS), *other.split(), source, theirs]
        peer = "massif 0.2.1" + (" `--compress 6`" if "compress" in other else "")
        compare(name, peer, (ours, partial(run, first)), (theirs, partial(subprocess.run, second, check=True, capture_output=True)), rounds)


@cache
def heights_of(source: Path) -> tuple[NDArray[numpy.float32], rasterio.Affine]:
    with rasterio.open(source) as file:
        return file.read(1, masked=True).filled(0).astype(numpy.float32), ~file.transform


def delatin_tile(source: Path, output: Path, name: str) -> None:
    """The peer has the whole source in memory, and interpolates where we average. Both save it time."""
    zoom, x, y = map(int, re.findall(r"\d+", name))
    (heights, to_grid), side = heights_of(source), 180 / 2**zoom
    west, south, steps = x * side - 180, y * side - 90, numpy.linspace(0, side, CELLS + 1)
    places = numpy.array(to_grid * (west + steps, south + side - steps)) - 0.5
    (column, row), last = numpy.floor(places).astype(int), numpy.array(heights.shape[::-1])[:, None] - 1
    (across, down), is_inside = places - (column, row), (places >= 0) & (places < last)
    column, row = numpy.clip((column, row), 0, last - 1)
    upper, lower = (heights[at[:, None], column] * (1 - across) + heights[at[:, None], column + 1] * across for at in (row, row + 1))
    posts = (upper + (lower - upper) * down[:, None]) * (is_inside[1][:, None] & is_inside[0])
    mesh, bounds = Delatin(posts.astype(numpy.float32), max_error=MESH_ERROR), (west, south, west + side, south + side)
    positions = rescale_positions(mesh.vertices, bounds)
    normals = VertexNormalsExtension(indices=mesh.triangles, positions=positions)
    (output / name).parent.mkdir(parents=True, exist_ok=True)
    with open(output / name, "wb") as file:
        encode(file, positions, mesh.triangles, bounds=bounds, extensions=[normals])


def meshes(terrapage: str, source: Path) -> None:
    ours, theirs = source.with_name("ours"), source.with_name("theirs")
    own: Command = [terrapage, "convert", source, "-o", ours, *LIMITS, "--tiles", "quantized-mesh", "--max-error", str(MESH_ERROR)]
    run(own)
    names = [str(path.relative_to(ours)) for path in ours.rglob("*.terrain")]
    with ProcessPoolExecutor(THREADS) as pool:

        def peer() -> None:
            list(pool.map(partial(delatin_tile, source, theirs), names, chunksize=16))

        name = f"{len(names):,} meshes with normals, to {MESH_ERROR} m"
        compare(name, "pydelatin, quantized-mesh-encoder", (ours, partial(run, own)), (theirs, peer))


@contextmanager
def served(terrapage: str, source: Path) -> Iterator[tuple[str, int]]:
    command: Command = [terrapage, "serve", source, "--bind", "0", *LIMITS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        try:
            assert child.stdout
            yield child.stdout.readline().split()[2], child.pid
        finally:
            child.terminate()


def fetch(url: str) -> bytes:
    with urllib.request.urlopen(url) as answer:
        return bytes(answer.read())


def requests_per_second(url: str) -> float:
    report = subprocess.check_output(["wrk", "-t1", "-c32", "-d3s", url], text=True)
    assert "Non-2xx" not in report, report
    return float(report.split("Requests/sec:")[1].split()[0])


def server(terrapage: str, source: Path) -> None:
    settings = "access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000000;"
    with served(terrapage, source) as (url, _), nginx(source.parent, settings, THREADS) as peer:
        for tile in ["terrarium/10/514/480.webp", "mesh/12/4110/2300.terrain"]:
            size = source.with_name("tile").write_bytes(fetch(url + tile))
            pairs = [(requests_per_second(url + tile), requests_per_second(f"{peer}/tile")) for _ in range(ROUNDS)]
            own, other = (statistics.median(side) for side in zip(*pairs))
            ratio = statistics.median(a / b for a, b in pairs)
            print(f"| A cached tile of {size / 1e3:.0f} kB | {own:,.0f} a second | nginx | {other:,.0f} a second | {ratio:.2f}x |", flush=True)


def peak_mib(command: Command) -> float:
    report = subprocess.run(["/usr/bin/time", "-f", "%M", *command], check=True, capture_output=True, text=True)
    return int(report.stderr.split()[-1]) / 1024


def peak_mib_of_server(terrapage: str, source: Path) -> float:
    """64 clients ask for every tile of the last two zooms."""
    with served(terrapage, source) as (url, pid), ThreadPoolExecutor(64) as clients:
        west, south, east, north = json.loads(fetch(url + "terrarium/tiles.json"))["bounds"]
        columns = (numpy.array([west, east]) + 180) / 360
        rows = (1 - numpy.arcsinh(numpy.tan(numpy.radians([north, south]))) / numpy.pi) / 2

        def ask(tile: str) -> None:
            with suppress(urllib.error.HTTPError):
                fetch(f"{url}terrarium/{tile}.webp")

        for zoom in (9, 10):
            xs, ys = (range(int(first * 2**zoom), int(last * 2**zoom) + 1) for first, last in (columns, rows))
            list(clients.map(ask, [f"{zoom}/{x}/{y}" for x in xs for y in ys]))
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def memory(terrapage: str, source: Path) -> None:
    inputs = [write_mosaic(source.with_name(f"{columns}x{rows}"), columns, rows).with_suffix("") for columns, rows in [(4, 4), (16, 10)]]

    def converting(output: str, flags: str, folder: Path) -> float:
        return peak_mib([terrapage, "convert", folder, "-o", source.with_name(output), "--force", *LIMITS, *flags.split()])

    works: list[tuple[str, Callable[[Path], float]]] = [
        ("PMTiles", partial(converting, "ours.pmtiles", "")),
        ("meshes", partial(converting, "ours.mbtiles", "--tiles quantized-mesh --zoom 0-11 --max-error 30")),
        ("the server", partial(peak_mib_of_server, terrapage)),
    ]
    for name, peak in works:
        small, large = map(peak, inputs)
        row = f"{small:.0f} and {large:.0f} MiB | | | The cache + {max(small, large) - CACHE_MIB:.0f} MiB"
        print(f"| Memory for {name}, of 16 and 160 tiles | {row} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (pictures, meshes, server, memory)}
    terrapage, _ = build()
    os.environ["no_proxy"] = "127.0.0.1"
    print("| Work | terrapage | Peer | The peer's | Ratio |\n|---|--:|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source.tif")
        rasterio.shutil.copy(write_mosaic(Path(folder, "tiles"), 2, 2), source, driver="GTiff", tiled=True)
        for name in sys.argv[1:] or parts:
            parts[name](terrapage, source)


if __name__ == "__main__":
    main()
