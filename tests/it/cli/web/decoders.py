"""Reads our tiles of N27E086.hgt with the pmtiles package, Pillow and quantized-mesh-tile, and compares them with it."""

import io
import json
import sqlite3
from pathlib import Path

import numpy
from PIL import Image
from pmtiles.reader import MmapSource, Reader, all_tiles
from quantized_mesh_tile.terrain import TerrainTile

SOURCE = numpy.fromfile("N27E086.hgt", ">i2").reshape(1201, 1201).astype(float)
SOURCE[SOURCE == -32768] = numpy.nan


def source_at(lon, lat):
    """Bilinear, and NaN beside a void or beyond the samples."""
    x, y = numpy.broadcast_arrays((lon - 86) * 1200, (28 - lat) * 1200)
    column, row = (numpy.clip(numpy.floor(at).astype(int), 0, 1199) for at in (x, y))
    across, down = x - column, y - row
    upper, lower = (SOURCE[at, column] * (1 - across) + SOURCE[at, column + 1] * across for at in (row, row + 1))
    return numpy.where((x >= 0) & (x <= 1200) & (y >= 0) & (y <= 1200), upper * (1 - down) + lower * down, numpy.nan)


def check_pictures(tiles, metadata, decode):
    zoom, stated = int(metadata["maxzoom"]), float(metadata["max_error"])
    worst = at_edges = count = 0
    for (own, x, y), file in tiles:
        code = numpy.asarray(Image.open(io.BytesIO(file)).convert("RGB")).astype(float) @ [65536, 256, 1]
        if own == zoom:
            within = (numpy.arange(512) + 0.5) / 512
            lon = (x + within) / 2**zoom * 360 - 180
            lat = numpy.degrees(numpy.arctan(numpy.sinh(numpy.pi * (1 - 2 * (y + within) / 2**zoom))))
            errors = numpy.abs(decode(code) - source_at(lon[None, :], lat[:, None]))
            count += numpy.isfinite(errors).sum()
            errors = numpy.nan_to_num(errors)
            worst = max(worst, errors.max())
            at_edges = max(at_edges, errors[[0, -1]].max(), errors[:, [0, -1]].max())
    print(f"{metadata['encoding']}: {worst:.3f} m, {at_edges:.3f} m at edges, {stated} m stated")
    assert count > 2_000_000 and worst <= stated + 0.02


def check_meshes():
    layer = json.loads(Path("mesh/layer.json").read_text())
    zoom, stated, worst = layer["maxzoom"], layer["max_error"], 0
    side, edges, step = 180 / 2**zoom, {}, 0
    first = layer["available"][zoom][0]
    # Everest's corner, with the edge of the data.
    for x in range(first["endX"] - 3, first["endX"] + 1):
        for y in range(first["endY"] - 3, first["endY"] + 1):
            west, south = x * side - 180, y * side - 90
            tile = TerrainTile(west=west, south=south, east=west + side, north=south + side)
            tile.fromFile(f"mesh/{zoom}/{x}/{y}.terrain", hasLighting=True)
            vertices = numpy.array(tile.getVerticesCoordinates())
            assert len(tile.vLight) == len(vertices)
            cells = (vertices[:, :2] - (west, south)) / side * 64
            posts = numpy.mgrid[:65, :65].reshape(2, -1).T
            truth = source_at(west + posts[:, 0] / 64 * side, south + posts[:, 1] / 64 * side)
            for corners in numpy.reshape(tile.indices, (-1, 3)):
                a, b, c = cells[corners]
                shares = (posts - a) @ numpy.linalg.inv([b - a, c - a])
                inside = (shares >= -1e-9).all(axis=1) & (shares.sum(axis=1) <= 1 + 1e-9)
                heights = vertices[corners, 2]
                errors = heights[0] + shares[inside] @ (heights[1:] - heights[0]) - truth[inside]
                worst = max(worst, numpy.nan_to_num(numpy.abs(errors)).max(initial=0))
            for at in {*tile.westI, *tile.southI, *tile.eastI, *tile.northI}:
                place = (64 * x + round(cells[at, 0]), 64 * y + round(cells[at, 1]))
                step = max(step, abs(edges.setdefault(place, vertices[at, 2]) - vertices[at, 2]))
    print(f"mesh: {worst:.3f} m, {stated:.3f} m stated, steps of {step:.3f} m")
    assert stated / 2 < worst <= stated and step < 0.3 and len(edges) == 10 * 257 - 25


with open("a.pmtiles", "rb") as file:
    archive = Reader(MmapSource(file))
    assert archive.header()["clustered"] and archive.metadata()["encoding"] == "terrarium"
    check_pictures(all_tiles(archive.get_bytes), archive.metadata(), lambda code: code / 256 - 32768)

database = sqlite3.connect("a.mbtiles")
rows = database.execute("SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles").fetchall()
tiles = [((zoom, x, 2**zoom - 1 - y), file) for zoom, x, y, file in rows]
check_pictures(tiles, dict(database.execute("SELECT * FROM metadata")), lambda code: code / 10 - 10000)
check_meshes()
