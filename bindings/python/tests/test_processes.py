"""Maps and files in other processes: pickled, or inherited by a fork."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
import terrapage
from conftest import assert_same, ground, write_grid

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="the system has no fork")


def read_elsewhere(pickled, **environment):
    """What another Python, in another folder, reads from a pickled map, or the error that it gets."""
    code = """if True:
        import pickle, sys
        terrain = pickle.load(sys.stdin.buffer)
        try:
            pickle.dump(terrain.read(), sys.stdout.buffer)
        except OSError as error:
            pickle.dump(error, sys.stdout.buffer)"""
    command = [sys.executable, "-c", code]
    return pickle.loads(subprocess.check_output(command, input=pickled, cwd=sys.prefix, env=os.environ | environment))


def test_pickled_map_keeps_its_options_and_its_folder(folder, heights, monkeypatch):
    monkeypatch.chdir(folder)
    (folder.parent / "names.txt").write_text("in/east.bil\n")
    terrain = terrapage.open("w*.bil", list="../names.txt", void=[100, 101])
    expected = np.ma.masked_inside(heights, 100, 101)
    assert_same(read_elsewhere(pickle.dumps(terrain)), expected)


def test_pickle_has_no_secret(cog, server, heights, tmp_path):
    server.files["/private/a.tif"] = cog.read_bytes()
    url = server.url.replace("//", "//me:SECRET@") + "/private/a.tif?signature=SECRET"
    terrain = terrapage.open(url, header={"X-Token": "SECRET"})
    pickled = pickle.dumps(terrain)
    assert b"SECRET" not in pickled and "SECRET" not in repr(terrain)
    assert_same(pickle.loads(pickled).read(), heights)
    assert isinstance(read_elsewhere(pickled), PermissionError)
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password SECRET\n")
    assert_same(read_elsewhere(pickled, NETRC=str(tmp_path / "netrc")), heights)


def test_url_that_is_another_file_without_its_query_is_refused(tmp_path, server):
    for seed, path in enumerate(["/a.tif", "/a.tif?version=2"]):
        terrapage.convert(write_grid(tmp_path / "a.bil", ground(50, 50, seed)), tmp_path / "a.tif", force=True)
        server.files[path] = (tmp_path / "a.tif").read_bytes()
    assert "another file" in str(read_elsewhere(pickle.dumps(terrapage.open(server.url + "/a.tif?version=2"))))


@pytest.mark.parametrize("options", [{}, {"crs": 32632, "step": 50}])
def test_file_that_has_changed_by_then_is_refused(folder, options):
    pickled = pickle.dumps(terrapage.open(folder, **options))
    os.utime(write_grid(folder / "west.bil", ground(300, 250, seed=2)), (1, 1))
    assert "have changed" in str(read_elsewhere(pickled))


def read_row(arguments):
    terrain, row = arguments
    return terrain.read((0, row, 600, 1))


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_read_a_map_that_the_parent_is_reading(cog, server, heights):
    server.files["/private/a.tif"] = cog.read_bytes()
    terrain, is_done = (
        terrapage.open(server.url + "/private/a.tif", header="X-Token: SECRET", cache="1M"),
        threading.Event(),
    )

    def keep_reading():
        while not is_done.is_set():
            terrain.read()

    reader = threading.Thread(target=keep_reading)
    reader.start()
    try:
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            rows = pool.map_async(read_row, [(terrain, row) for row in range(0, 300, 30)], 1).get(60)
    finally:
        is_done.set()
        reader.join()
    assert_same(np.ma.concatenate(rows), heights[::30])


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_child_reads_a_file_and_leaves_its_changes_to_the_parent(tmp_path):
    def child():
        file.seek(0)
        assert file.read() == b"ridge"
        with pytest.raises(OSError, match="fork"):
            file.write(b"s")
        file.close()

    with terrapage.open_file(tmp_path / "a", "w+b") as file:
        file.write(b"ridge")
        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join(60)
        assert process.exitcode == 0 and b"ridge" not in (tmp_path / "a").read_bytes()
    assert (tmp_path / "a").read_bytes() == b"ridge"
