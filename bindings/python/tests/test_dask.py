"""Conversions on a cluster of this machine's processes, which listens on loopback only."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest
import terrapage
import terrapage.dask
import xarray
from conftest import assert_same, ground, write_grid


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    dashboards = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings, **dashboards) as cluster, distributed.Client(cluster) as client:
        yield client


def assert_same_levels(path, expected):
    joined, alone = terrapage.open(path), terrapage.open(expected)
    assert (joined.levels, joined.transform, joined.crs) == (alone.levels, alone.transform, alone.crs)
    for level in range(alone.levels):
        assert_same(joined.read(level=level), alone.read(level=level))


def test_dataset_is_that_of_one_machine_and_its_parts_are_removed(client, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"crs": "EPSG:32632", "max_error": 0.5, "tile_size": 64}
    written = terrapage.dask.convert("in", "a.tpg", client=client, part_size=128, **options)
    assert written == terrapage.convert("in", "b.tpg", **options)
    assert_same_levels("a.tpg", "b.tpg")
    assert sorted(os.listdir()) == ["a.tpg", "b.tpg", "in"]


def test_archive_of_real_files_has_the_bytes_of_one_machine(client, samples, tmp_path):
    inputs, options = [samples / "N41E001.hgt.zip", samples / "N42E001.hgt.zip"], {"zoom": (0, 9), "tile_size": 256}
    terrapage.convert(inputs, tmp_path / "a.pmtiles", **options)
    alone = (tmp_path / "a.pmtiles").read_bytes()
    terrapage.dask.convert(inputs, tmp_path / "a.pmtiles", part_size=512, force=True, **options)
    assert (tmp_path / "a.pmtiles").read_bytes() == alone


def test_rerun_builds_only_the_parts_over_a_changed_input(client, folder, tmp_path):
    def built():
        steps = []
        options = {"parts": tmp_path / "parts", "part_size": 256, "force": True}
        terrapage.dask.convert(folder, tmp_path / "a.tpg", progress=lambda *it: steps.append(it), **options)
        return max((done for stage, done, _ in steps if stage == "building the parts"), default=0)

    assert [built(), built()] == [6, 0]
    os.utime(write_grid(folder / "west.bil", ground(300, 250, seed=2)), (1, 1))
    assert built() == 2
    assert_same(terrapage.open(tmp_path / "a.tpg").read(), terrapage.open(folder).read())


def test_workers_killed_in_the_middle_of_a_part_change_nothing(client, server, tmp_path):
    terrapage.convert(write_grid(tmp_path / "a.bil", ground(1000, 1000)), tmp_path / "a.tif")
    terrapage.convert(tmp_path / "a.tif", tmp_path / "alone.tpg")
    server.files["/private/a.tif"], parts = (tmp_path / "a.tif").read_bytes(), tmp_path / "a.tpg.parts"

    def hold_the_workers(stage, done, _):
        if (stage, done) == ("building the parts", 0):
            server.is_open.clear()

    workers = client.run(os.getpid).values()
    options = {
        "client": client,
        "part_size": 256,
        "retries": 0,
        "header": {"X-Token": "SECRET"},
        "progress": hold_the_workers,
    }
    with ThreadPoolExecutor() as threads:
        result = threads.submit(terrapage.dask.convert, server.url + "/private/a.tif", tmp_path / "a.tpg", **options)
        # Both have begun their files, and wait for the server.
        while not (parts.exists() and sum(name.startswith(".") for name in os.listdir(parts)) == 2):
            assert not result.done(), result.result()
            time.sleep(0.01)
        for worker in workers:
            os.kill(worker, signal.SIGKILL)
        server.is_open.set()
        result.result(120)
    assert_same_levels(tmp_path / "a.tpg", tmp_path / "alone.tpg")
    assert not parts.exists()


def test_failure_of_a_part_is_raised_and_leaves_no_output(client, folder, tmp_path):
    def remove_an_input(stage, *_):
        if stage == "looking for data":
            (folder / "east.bil").unlink(missing_ok=True)

    with pytest.raises(FileNotFoundError, match="east.bil"):
        terrapage.dask.convert(folder, tmp_path / "a.tpg", progress=remove_an_input)
    with pytest.raises(ValueError, match="can be joined"):
        terrapage.dask.convert(folder, tmp_path / "a.tif")
    assert not list(tmp_path.glob("a.t??"))


def test_warning_of_a_worker_reaches_the_caller_once_and_again_in_a_rerun(client, tmp_path):
    heights = ground(600, 600)
    heights[200:400, 200:400] = -32768
    files = write_grid(tmp_path / "a.bil", heights), tmp_path / "a.tpg"
    options = {"parts": tmp_path / "parts", "part_size": 256, "force": True}
    with pytest.warns(terrapage.InputWarning, match="32768") as caught:
        terrapage.dask.convert(*files, **options)
    assert len(caught) == 1
    with pytest.raises(ValueError, match="strict.*32768"):
        terrapage.dask.convert(*files, strict=True, **options)


def test_urls_that_differ_only_in_their_query_keep_their_order(client, server, tmp_path):
    for year in (1, 2):
        terrapage.convert(write_grid(tmp_path / "a.bil", ground(50, 50, year)), tmp_path / "a.tif", force=True)
        server.files[f"/a.tif?year={year}"] = (tmp_path / "a.tif").read_bytes()
    for years in [(1, 2), (2, 1)]:
        urls = [f"{server.url}/a.tif?year={year}" for year in years]
        with pytest.warns(terrapage.InputWarning, match="does not show"):
            terrapage.dask.convert(urls, tmp_path / "a.tpg", parts=tmp_path / "parts", force=True)
        assert (terrapage.open(tmp_path / "a.tpg").read() == ground(50, 50, years[-1])).all()


def test_chunks_of_xarray_are_read_on_the_cluster(client, folder, heights):
    elevation = xarray.open_dataset(folder, engine="terrapage", chunks={}).elevation
    assert elevation.astype("f8").sum().compute(scheduler=client) == heights.sum()
