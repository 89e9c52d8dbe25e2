#!/usr/bin/env python3
"""Compares `terrapage convert` with GDAL on a mosaic of copies of real SRTM tiles.

Usage: TERRAPAGE_SAMPLES=FOLDER benches/convert.py [speed] [memory], or [jobs] [jobs-memory]

It needs `pip install rasterio`, and 5 GB in the folder for temporary files. The jobs need micromamba.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import rasterio
import rasterio.shutil

ROOT = Path(__file__).resolve().parent.parent
SIDE = 1201
THREADS = 2
ROUNDS = 5
CACHE_MIB = 64
TILE = 256


def build() -> tuple[str, str]:
    """The command and the tile benchmark, optimised."""
    command = "cargo build --release --workspace --bin terrapage --bench tiles --message-format json-render-diagnostics"
    lines = subprocess.check_output(command.split(), cwd=ROOT).splitlines()
    built = {m["target"]["name"]: m["executable"] for m in map(json.loads, lines) if m.get("executable")}
    return built["terrapage"], built["tiles"]


def real_tiles() -> list[bytes]:
    tiles = []
    for path in sorted(Path(os.environ["TERRAPAGE_SAMPLES"], "terrain").glob("*.hgt*")):
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                tiles += [archive.read(name) for name in archive.namelist() if name.endswith(".hgt")]
        else:
            tiles.append(path.read_bytes())
    return [tile for tile in tiles if len(tile) == 2 * SIDE * SIDE]


def write_mosaic(folder: Path, columns: int, rows: int) -> Path:
    """Fills `folder` with tiles, and returns a VRT that lays them in the order that we do."""
    folder.mkdir()
    tiles, sources, step = real_tiles(), [], 1 / (SIDE - 1)
    for row in range(rows):
        for column in range(columns):
            path = folder / f"N{10 + row:02}E{column:03}.hgt"
            path.write_bytes(tiles[(row * 3 + column) % len(tiles)])
            size = f'xSize="{SIDE}" ySize="{SIDE}"'
            sources.append(
                f"<ComplexSource><SourceFilename>{path}</SourceFilename><SourceBand>1</SourceBand>"
                f'<SourceProperties RasterXSize="{SIDE}" RasterYSize="{SIDE}" DataType="Int16"'
                f' BlockXSize="{SIDE}" BlockYSize="1"/><SrcRect xOff="0" yOff="0" {size}/>'
                f'<DstRect xOff="{column * (SIDE - 1)}" yOff="{(rows - 1 - row) * (SIDE - 1)}" {size}/>'
                "<NODATA>-32768</NODATA></ComplexSource>"
            )
    vrt = folder.with_suffix(".vrt")
    vrt.write_text(
        f'<VRTDataset rasterXSize="{columns * (SIDE - 1) + 1}" rasterYSize="{rows * (SIDE - 1) + 1}">'
        f"<SRS>EPSG:4326</SRS><GeoTransform>{-step / 2}, {step}, 0, {10 + rows + step / 2}, 0, {-step}</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1"><NoDataValue>-32768</NoDataValue>{"".join(sources)}'
        "</VRTRasterBand></VRTDataset>"
    )
    os.sync()
    return vrt


def convert(terrapage: str, source: Path, output: Path) -> list[str]:
    options = f"--threads {THREADS} --cache {CACHE_MIB}MiB".split()
    return [terrapage, "convert", str(source), "-o", str(output), *options]


def write_cog(vrt: Path, output: Path, **level: int) -> None:
    """GDAL's output is not synced, and the time to start Python is not counted."""
    options = dict(compress="ZSTD", predictor="YES", blocksize=TILE, overview_resampling="AVERAGE")
    rasterio.shutil.copy(vrt, output, driver="COG", num_threads=THREADS, **options, **level)


def timed(output: Path, work: Callable[[], object]) -> float:
    output.unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def read_tiles(cog: Path, tiles: list[tuple[int, int]]) -> float:
    with rasterio.open(cog) as file:
        windows = [file.block_window(1, y, x) for x, y in tiles]
        start = time.perf_counter()
        for window in windows:
            file.read(1, window=window)
        return (time.perf_counter() - start) * 1e6 / len(tiles)


def report(name: str, unit: str, pairs: list[tuple[float, float]]) -> None:
    ours, theirs = (statistics.median(side) for side in zip(*pairs))
    ratios = sorted(gdal / own for own, gdal in pairs)
    spread = f"{statistics.median(ratios):.2f}x ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    print(f"| {name} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {spread} as fast |")


def speed(terrapage: str, tile_reader: str, work: Path) -> None:
    vrt = write_mosaic(work / "speed", 8, 8)
    tpg, fast, default, back = (work / name for name in ("a.tpg", "fast.tif", "default.tif", "back.tif"))
    ours = lambda: subprocess.check_output(convert(terrapage, work / "speed", tpg))
    report("Convert 64 tiles", "s", [(timed(tpg, ours), timed(fast, lambda: write_cog(vrt, fast, level=1))) for _ in range(ROUNDS)])

    write_cog(vrt, default)
    own, gdal = tpg.stat().st_size, default.stat().st_size
    print(f"| Size | {own / 1e6:.1f} MB | {gdal / 1e6:.1f} MB | {own / gdal:.3f}x |")

    whole, pairs = [(x, y) for x in range(9601 // TILE) for y in range(9601 // TILE)], []
    for seed in range(ROUNDS):
        tiles = random.Random(seed).sample(whole, 1000)
        own_time = float(subprocess.check_output([tile_reader, tpg, *(f"{x},{y}" for x, y in tiles)]))
        pairs.append((own_time, min(read_tiles(cog, tiles) for cog in (fast, default))))
    report("Read and decode a random tile", "us", pairs)

    seconds = timed(back, lambda: subprocess.check_output(convert(terrapage, tpg, back)))
    with rasterio.open(back) as own_file, rasterio.open(fast) as gdal_file:
        assert (own_file.read(1) == gdal_file.read(1)).all(), "the two mosaics differ"
    print(f"| From the `.tpg` to a COG | {seconds:.2f} s, {back.stat().st_size / 1e6:.1f} MB | | |")


def memory(terrapage: str, work: Path) -> None:
    for columns, rows in ((8, 8), (32, 20)):
        folder, tpg, peak = work / f"memory-{columns}", work / "memory.tpg", work / "peak"
        write_mosaic(folder, columns, rows)
        # A child of this process would start with Python's own peak.
        command = ["/usr/bin/time", "-f", "%M", "-o", str(peak), *convert(terrapage, folder, tpg)]
        runs = [(timed(tpg, lambda: subprocess.check_output(command)), int(peak.read_text())) for _ in range(3)]
        seconds, kib = statistics.median(run[0] for run in runs), max(run[1] for run in runs)
        each = 1e3 * seconds / (columns * rows)
        budget = CACHE_MIB + 64
        print(f"| Time and peak memory, {columns * rows} tiles | {each:.1f} ms a tile, {kib / 1024:.1f} of {budget} MiB | | |")


def main() -> None:
    terrapage, tile_reader = build()
    parts = sys.argv[1:] or ["speed", "memory"]
    import jobs

    peer = jobs.gdal_version() if "jobs" in parts else f"GDAL {rasterio.__gdal_version__}"
    print(f"| Work | terrapage | {peer} | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as work:
        if "speed" in parts:
            speed(terrapage, tile_reader, Path(work))
        if "memory" in parts:
            memory(terrapage, Path(work))
        if "jobs" in parts:
            jobs.speed(terrapage, Path(work))
        if "jobs-memory" in parts:
            jobs.memory(terrapage, Path(work))


if __name__ == "__main__":
    main()
