"""The back end for xarray."""

import pickle

import numpy as np
import pytest
import terrapage
import xarray
from conftest import ground, write_grid


def test_dataset_has_centres_a_system_and_nan_for_voids(folder, heights):
    dataset = xarray.open_dataset(folder, engine="terrapage")
    assert dataset.elevation.dtype == np.float32
    assert [dataset.x[0], dataset.x[-1], dataset.y[0]] == pytest.approx([7.0005, 7.5995, 45.9995])
    assert "WGS 84" in dataset.spatial_ref.crs_wkt
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(dataset)).elevation, heights.astype("f4").filled(np.nan))


def test_each_kind_of_selection_gives_what_numpy_does(tmp_path):
    heights = ground(30, 5000)
    lazy = xarray.open_dataarray(write_grid(tmp_path / "a.bil", heights), engine="terrapage", cache=False)
    eager = lazy.copy(data=np.where(heights < 0, np.nan, heights))
    points = xarray.DataArray([29, 0, 6], dims="point")
    for selection in [
        {"x": 4999, "y": -1},
        {"x": slice(2000, 4200), "y": 6},
        {"x": slice(None, None, -7), "y": slice(1, 20, 3)},
        {"x": [4500, 3, 3, -2], "y": [7, 5]},
        {"x": points * 150, "y": points},
        {"x": slice(5, 5)},
    ]:
        xarray.testing.assert_equal(lazy.isel(selection), eager.isel(selection))


def test_nothing_is_read_until_it_is_used_and_chunks_are_tiles(tmp_path, server):
    terrapage.convert(write_grid(tmp_path / "a.bil", ground(2000, 2000)), tmp_path / "a.tpg", tile_size=128)
    server.files["/a.tpg"] = (tmp_path / "a.tpg").read_bytes()
    elevation = xarray.open_dataset(server.url + "/a.tpg", chunks={}).elevation
    assert elevation.chunks == ((128,) * 15 + (80,),) * 2
    assert elevation[1000:1100, 1000:1100].mean().compute() == pytest.approx(
        ground(2000, 2000)[1000:1100, 1000:1100].mean()
    )
    assert server.sent < len(server.files["/a.tpg"]) / 2


def test_level_and_options_are_passed_on(folder):
    coarse = xarray.open_dataset([folder / "west.bil"], engine="terrapage", level=1, source_unit="ft")
    assert dict(coarse.sizes) == {"y": 150, "x": 125} and coarse.x[0] == pytest.approx(7.001)
    assert coarse.elevation.units == "ft"
    assert not xarray.open_dataset(terrapage.open(folder), engine="terrapage", drop_variables="elevation").data_vars


def test_pickled_dataset_has_no_secret(cog, server):
    server.files["/a.tif"] = cog.read_bytes()
    dataset = xarray.open_dataset(server.url + "/a.tif?key=SECRET", engine="terrapage", decode_coords="all")
    assert b"SECRET" not in pickle.dumps(dataset)
