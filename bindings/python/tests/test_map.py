"""Maps: what they say, and the heights that they give."""

import csv
import gc
import importlib.util
import io
import logging
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import terrapage
import tifffile
from conftest import VOID, assert_same, write_grid


def test_package_works_without_gdal():
    assert not any(map(importlib.util.find_spec, ["osgeo", "rasterio"]))


def test_folder_is_one_map(folder, heights):
    terrain = terrapage.open(folder)
    assert (terrain.shape, terrain.dtype, terrain.crs, terrain.levels) == ((300, 600), np.int16, "EPSG:4326", 3)
    assert terrain.bounds == pytest.approx((7, 45.7, 7.6, 46))
    assert terrain.transform.to_gdal() == pytest.approx((7, 0.001, 0, 46, 0, -0.001))
    assert_same(terrain.read(), heights)
    assert_same(terrapage.open(folder.glob("*.bil")).read((240, 3, 20, 10)), heights[3:13, 240:260])


def test_voids_and_the_outside_are_masked_over_the_files_own_value(folder):
    corner = terrapage.open(folder).read((-1, 0, 30, 10))
    assert corner.mask.sum() == 10 + 30
    assert set(corner.data[corner.mask]) == {VOID} == {corner.fill_value}
    whole = terrapage.open(folder).read((240, 3, 2, 2))
    assert not whole.mask.any() and whole.fill_value == VOID


def test_array_outlives_its_map_and_is_the_callers_own(cog, heights):
    terrain = terrapage.open(cog)
    terrain.read((0, 0, 256, 256))[:] = 0
    tile = terrain.read((0, 0, 256, 256))
    del terrain
    gc.collect()
    assert_same(tile, heights[:256, :256])


def test_level_has_the_means_of_the_one_below(folder, heights):
    coarse = terrapage.open(folder).read((130, 10, 5, 4), level=1)
    assert np.abs(coarse - heights[20:28, 260:270].reshape(4, 2, 5, 2).mean((1, 3))).max() <= 0.5
    assert terrapage.open(folder).read(level=2).shape == (75, 150)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_each_sample_type_is_kept(tmp_path, dtype):
    samples = np.arange(1, 7, dtype=dtype).reshape(2, 3)
    tifffile.imwrite(tmp_path / "a.tif", samples)
    terrain = terrapage.open(tmp_path / "a.tif", void=2)
    assert terrain.read().dtype == terrain.dtype == dtype and terrain.crs is None
    assert_same(terrain.read(), np.ma.masked_equal(samples, 2))
    assert terrain.read((0, 0, 0, 0)).shape == (0, 0)


def test_scale_and_offset_are_applied(tmp_path):
    items = (
        '<Item name="SCALE" sample="0" role="scale">0.5</Item><Item name="OFFSET" sample="0" role="offset">-100</Item>'
    )
    tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>"), (42113, "s", 0, "0")]
    tifffile.imwrite(tmp_path / "a.tif", np.array([[0, 3]], "u2"), extratags=tags)
    heights = terrapage.open(tmp_path / "a.tif").read()
    assert heights.tolist() == [[None, -98.5]] and np.isnan(heights.data[0, 0])


def test_places_give_bilinear_heights_in_their_own_shape(folder, heights):
    terrain, (rows, columns) = terrapage.open(folder), np.mgrid[0:300, 0:600]
    assert_same(terrain.sample(7.0005 + columns / 1000, 45.9995 - rows / 1000), heights)
    assert terrain.sample(7.25, 45.9) == pytest.approx(heights[99:101, 249:251].mean())
    xs = np.ma.array([7.1, 9, np.nan, 7.1], mask=[0, 0, 0, 1])
    assert terrain.sample(xs, 45.9).mask.tolist() == [False, True, True, True]
    assert terrain.sample([], []).shape == (0,)


def test_map_is_shown_on_another_grid(folder, heights, caplog):
    with caplog.at_level(logging.INFO, "terrapage"):
        terrain = terrapage.open(folder, crs=32632, step=(40, 50))
    assert (terrain.crs, terrain.transform.a, terrain.transform.e) == ("EPSG:32632", 40, -50)
    assert terrain.sample(7.3005, 45.8495, lonlat=True) == pytest.approx(heights[150, 300], abs=6)
    assert "32632" in caplog.text


def test_notebook_is_shown_a_picture(folder):
    terrain = terrapage.open(folder)
    assert struct.unpack(">4sII", terrain._repr_png_()[12:24]) == (b"IHDR", 600, 300)
    assert struct.unpack(">II", terrain.preview(np.int64(299))[16:24]) == (150, 75)


@pytest.mark.parametrize("height", [VOID, 7])
def test_map_without_relief_has_a_preview(tmp_path, height):
    assert terrapage.open(write_grid(tmp_path / "a.bil", np.full((3, 3), height, "<i2"))).preview()[1:4] == b"PNG"


def test_other_threads_run_while_one_waits_for_a_server(cog, server, heights):
    server.files["/a.tif"] = cog.read_bytes()
    terrain = terrapage.open(server.url + "/a.tif")
    server.is_open.clear()
    server.requested.clear()
    with ThreadPoolExecutor() as threads:
        # The server is Python too, so with the GIL held this would never end.
        result = threads.submit(terrain.read)
        assert server.requested.wait(30) and not result.done()
        server.is_open.set()
        assert_same(result.result(), heights)


def test_errors_are_pythons_usual_classes(folder, cog, server):
    cog.write_bytes(cog.read_bytes()[:300])
    server.files["/private/a.tif"] = b""
    for call, error, words in [
        (lambda: terrapage.open(folder / "absent.tif"), FileNotFoundError, "absent.tif"),
        (lambda: terrapage.open(server.url + "/absent.tif"), FileNotFoundError, "404"),
        (lambda: terrapage.open(server.url + "/private/a.tif"), PermissionError, "403"),
        (lambda: terrapage.open(cog), OSError, "map.tif"),
        (lambda: terrapage.open([]), ValueError, "no input"),
        (lambda: terrapage.open(io.BytesIO(b"II*")), TypeError, "not BytesIO"),
        (lambda: terrapage.open(folder, type="u8"), ValueError, "whole name"),
        (lambda: terrapage.open(folder, band=2), ValueError, r"no band 2.*\(option band\)"),
        (lambda: terrapage.open(folder, step="wide"), ValueError, "'wide' for 'step'"),
        (lambda: terrapage.open(folder, headers={}), TypeError, "did you mean 'header'"),
        (lambda: terrapage.open(folder).read(level=3), ValueError, "no level 3"),
        (lambda: terrapage.open(folder).read((0, 0, 1.5, 1)), ValueError, "whole numbers"),
        (lambda: terrapage.open(folder).read((0, 0, -1, 1)), ValueError, "whole numbers"),
        (lambda: terrapage.open(folder).read(((0, 1), (0, 1))), ValueError, "a window is"),
        (lambda: terrapage.open(folder).read((0, 0, 1 << 20, 1 << 20)), ValueError, "samples"),
    ]:
        with pytest.raises(error, match=words):
            call()


def test_doubt_is_a_warning_at_the_callers_line_or_stops_a_strict_call(folder):
    with pytest.warns(terrapage.InputWarning, match=r"no effect.*\(option type\)") as caught:
        terrapage.open(folder, type=np.uint8)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="strict: .*no effect"):
        terrapage.open(folder, type=np.dtype("uint8"), strict=True)
    assert terrapage.open(folder, strict=True).shape == (300, 600)


@pytest.mark.filterwarnings("ignore::terrapage.InputWarning")
def test_real_files_have_the_heights_that_gdal_reads(samples):
    with open(samples / "EXPECTED.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) > 30
    for row in rows:
        terrain = terrapage.open(samples / row["file"])
        heights, name = terrain.read(), row["file"]
        assert heights.shape == (int(row["height"]), int(row["width"])), name
        assert np.ma.count_masked(heights) == int(row["voids"]), name
        found = [heights.min(), heights.max(), heights.astype("f8").mean()]
        assert found == pytest.approx([float(row[key]) for key in ("min", "max", "mean")], abs=1e-3), name
