#!/usr/bin/env python3
"""Compares the Python package with rasterio, and two Dask workers with one, on mosaics of real SRTM tiles.

Usage: TERRAPAGE_SAMPLES=FOLDER benches/python.py reads|dask|planet

It needs `pip install rasterio './bindings/python[dask]'`, and 6 GB in the folder for temporary files.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import distributed
import numpy
import rasterio
import rasterio.shutil
import terrapage
import terrapage.dask
from convert import SIDE, real_tiles, write_mosaic
from rasterio.windows import Window

Work = Callable[[], object]
Corners = Sequence[tuple[int, int]]


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def turns(rounds: int, *works: Work) -> list[list[float]]:
    """The times of each work, after a round that warms the caches."""
    return [list(times) for times in zip(*[[seconds(work) for work in works] for _ in range(rounds + 1)][1:])]


def ratio(above: Sequence[float], below: Sequence[float]) -> float:
    return statistics.median(a / b for a, b in zip(above, below))


def windows(cog: Path, name: str, count: int, cache_mib: int) -> None:
    with rasterio.Env(GDAL_CACHEMAX=cache_mib << 20), rasterio.open(cog) as peer, ThreadPoolExecutor(2) as threads:
        terrain, random = terrapage.open(cog, cache=cache_mib << 20), numpy.random.default_rng(1)
        corners: Corners = random.integers(0, peer.width - 256, (count, 2)).tolist()
        assert numpy.ma.allequal(
            terrain.read((9, 9, 999, 999)), peer.read(1, window=Window(9, 9, 999, 999), masked=True)
        )

        def ours(share: Corners) -> None:
            for x, y in share:
                terrain.read((x, y, 256, 256))

        def theirs(masked: bool) -> None:
            for x, y in corners:
                peer.read(1, window=Window(x, y, 256, 256), masked=masked)

        def in_two_threads() -> None:
            list(threads.map(ours, [corners[::2], corners[1::2]]))

        times = turns(9, partial(ours, corners), in_two_threads, partial(theirs, True), partial(theirs, False))
    one, two, masked, plain = times
    own, both, other, bare = (f"{statistics.median(side) / count * 1e6:.0f} µs" for side in times)
    print(f"| {name} | {own} | rasterio, masked | {other} | {ratio(masked, one):.1f} |")
    print(f"| | | rasterio, without a mask | {bare} | {ratio(plain, one):.1f} |")
    print(f"| The same from two threads | {both} | One thread | {own} | {ratio(one, two):.2f} |", flush=True)


def points(cog: Path) -> None:
    terrain, random = terrapage.open(cog), numpy.random.default_rng(1)
    west, south, east, north = terrain.bounds
    xs, ys = random.uniform(west, east, 10**6), random.uniform(south, north, 10**6)
    with rasterio.open(cog) as peer:
        ours, theirs = turns(1, partial(terrain.sample, xs, ys), lambda: list(peer.sample(zip(xs, ys))))
    own, other = statistics.median(ours), statistics.median(theirs)
    print(f"| A million points | {own:.2f} s | rasterio's `sample` | {other:.0f} s | {ratio(theirs, ours):.0f} |")


def reads(folder: Path) -> None:
    cog = folder / "mosaic.tif"
    rasterio.shutil.copy(write_mosaic(folder / "srtm", 6, 6), cog, driver="COG", compress="DEFLATE", predictor="YES")
    print("| Work | terrapage | Beside | Its time | Times as fast |\n|---|--:|---|--:|--:|")
    windows(cog, "A window, all tiles in the cache", 10_000, 256)
    windows(cog, "A window, a cache of 16 MiB", 300, 16)
    points(cog)


def write_floats(folder: Path, columns: int, rows: int) -> None:
    """Tiles in the form of Copernicus's 30 m set, each a real one at three times its resolution."""
    folder.mkdir()
    tiles, side = real_tiles(), 3600
    profile = {
        "driver": "COG",
        "count": 1,
        "dtype": "float32",
        "crs": "EPSG:4326",
        "compress": "DEFLATE",
        "predictor": "YES",
    }
    for at in range(columns * rows):
        (folder / "N00E000.hgt").write_bytes(tiles[at % len(tiles)])
        with rasterio.open(folder / "N00E000.hgt") as coarse:
            window, cubic = Window(0, 0, SIDE - 1, SIDE - 1), rasterio.enums.Resampling.cubic
            heights = coarse.read(1, window=window, out_shape=(side, side), resampling=cubic, out_dtype="float32")
        heights = heights.clip(0) + numpy.random.default_rng(at).uniform(0, 0.5, heights.shape) * (heights > 0)
        place = rasterio.Affine(1 / side, 0, at % columns, 0, -1 / side, 11 + at // columns)
        with rasterio.open(folder / f"{at}.tif", "w", width=side, height=side, transform=place, **profile) as fine:
            fine.write(heights, 1)
    (folder / "N00E000.hgt").unlink()


def on_cluster(client: distributed.Client, inputs: Path, output: Path, max_error: float | None) -> tuple[float, float]:
    """The seconds of all, and those from the last part on."""
    built = 0.0

    def note(stage: str, done: int, total: int | None) -> None:
        nonlocal built
        built = time.perf_counter() if stage == "building the parts" else built

    output.unlink(missing_ok=True)
    os.sync()
    total = seconds(partial(terrapage.dask.convert, inputs, output, client=client, progress=note, max_error=max_error))
    return total, time.perf_counter() - built


def cluster_of(workers: int) -> distributed.Client:
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return distributed.Client(n_workers=workers, threads_per_worker=1, set_as_default=False, **local)


def dask(folder: Path) -> None:
    write_mosaic(folder / "srtm", 24, 24)
    write_mosaic(folder / "some", 12, 12)
    write_floats(folder / "floats", 6, 4)
    print("| Conversion | Output | One worker | Two | Times as fast | The join | Its share |\n|---" + "|--:" * 6 + "|")
    with cluster_of(1) as one, cluster_of(2) as two:
        for name, inputs, output, max_error in [
            ("576 SRTM tiles to a `.tpg`", "srtm", "a.tpg", None),
            ("24 tiles of 30 m to a `.tpg`", "floats", "a.tpg", None),
            ("The same, within 0.1 m", "floats", "a.tpg", 0.1),
            ("144 SRTM tiles to a `.pmtiles`", "some", "a.pmtiles", None),
        ]:
            rounds = [
                [on_cluster(it, folder / inputs, folder / output, max_error) for it in (one, two)] for _ in range(3)
            ]
            alone, together, join = ([turn[who][what] for turn in rounds] for who, what in [(0, 0), (1, 0), (1, 1)])
            first, second, last = (f"{statistics.median(times):.2f} s" for times in (alone, together, join))
            size = f"{(folder / output).stat().st_size / 1e6:.0f} MB"
            print(
                f"| {name} | {size} | {first} | {second} | {ratio(alone, together):.2f} | {last} | {ratio(join, together):.0%} |",
                flush=True,
            )


def planet(folder: Path) -> None:
    """What grows with the number of inputs. The files are holes, since only their headers matter."""
    inputs = folder / "planet"
    inputs.mkdir()
    for latitude in range(-56, 84):
        for longitude in range(-180, 6):
            name = f"{'NS'[latitude < 0]}{abs(latitude):02}{'EW'[longitude < 0]}{abs(longitude):03}.hgt"
            with open(inputs / name, "wb") as file:
                file.truncate(2 * 3601 * 3601)
    native, start = terrapage._native, time.perf_counter()
    parts = native.Parts([str(inputs)], str(folder / "a.tpg"), [], str(folder / "parts"), None, native.Progress())
    plan, planned = parts.to_bytes(), time.perf_counter() - start
    count = sum(map(len, parts.pending()))
    # Without its inputs, a part ends where its first sample would be read.
    shutil.rmtree(inputs)

    def set_up() -> None:
        try:
            native.Parts.build(plan, count // 2)
        except FileNotFoundError:
            return
        raise AssertionError("a part was built without its inputs")

    print("| Inputs | Parts | Planning | The plan | Before a part's first sample |\n|--:|--:|--:|--:|--:|")
    print(
        f"| {140 * 186:,} | {count:,} | {planned:.1f} s | {len(plan) / 1e6:.1f} MB | {statistics.median(turns(5, set_up)[0]):.2f} s |"
    )


if __name__ == "__main__":
    tables = {"reads": reads, "dask": dask, "planet": planet}
    if len(sys.argv) != 2 or sys.argv[1] not in tables:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        tables[sys.argv[1]](Path(temporary))
