"""Cached files as file objects."""

import io
import os
import random
import zipfile

import h5py
import numpy as np
import pytest
import terrapage
import tifffile

NOISE = np.random.default_rng(1).integers(0, 1 << 16, (64, 256, 256), np.uint16)


def test_file_behaves_as_pythons_own(tmp_path):
    choose = random.Random(1)
    with terrapage.open_file(tmp_path / "a", "w+b", cache="64k") as ours, open(tmp_path / "b", "w+b", 0) as model:
        for _ in range(1000):
            method, *arguments = choose.choice(
                [
                    ("seek", choose.randrange(200_000)),
                    ("seek", choose.randrange(50), os.SEEK_END),
                    ("seek", choose.randrange(50), os.SEEK_CUR),
                    ("write", choose.randbytes(choose.randrange(30_000))),
                    ("read", choose.randrange(-1, 30_000)),
                    ("truncate", choose.randrange(200_000)),
                    ("readline", 500),
                    ("tell",),
                ]
            )
            assert getattr(ours, method)(*arguments) == getattr(model, method)(*arguments), method
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_array_is_written_and_read_in_place(tmp_path):
    with terrapage.open_file(tmp_path / "a", "wb") as file:
        assert file.write(NOISE[0]) == NOISE[0].nbytes
        file.sync()
    with terrapage.open_file(tmp_path / "a") as file:
        both = np.zeros_like(NOISE[:2])
        assert file.readinto(both) == NOISE[0].nbytes and file.readinto(bytearray()) == 0
    assert np.array_equal(both[0], NOISE[0])


def test_misuse_has_pythons_usual_errors(tmp_path):
    (tmp_path / "a").write_bytes(b"ridge")
    file = terrapage.open_file(tmp_path / "a")
    for call, error in [
        (lambda: terrapage.open_file(tmp_path / "absent"), FileNotFoundError),
        (lambda: terrapage.open_file(tmp_path / "a", "r"), ValueError),
        (lambda: terrapage.open_file(tmp_path / "a", band=1), TypeError),
        (lambda: file.write(b"x"), io.UnsupportedOperation),
        (lambda: file.readinto(b"fixed"), TypeError),
        (lambda: file.seek(-1), OSError),
        (lambda: (file.close(), file.close(), file.read()), ValueError),
        (file.tell, ValueError),
    ]:
        with pytest.raises(error):
            call()


def write_hdf5(file):
    with h5py.File(file, "w") as hdf5:
        hdf5.create_dataset("noise", data=NOISE, chunks=(1, 256, 256))


def write_zip(file):
    with zipfile.ZipFile(file, "w") as archive:
        for number, plane in enumerate(NOISE):
            archive.writestr(str(number), plane.tobytes())


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (write_hdf5, lambda file: h5py.File(file)["noise"][40].tobytes()),
        (lambda file: tifffile.imwrite(file, NOISE), lambda file: tifffile.imread(file, key=40).tobytes()),
        (write_zip, lambda file: zipfile.ZipFile(file).read("40")),
    ],
    ids=["h5py", "tifffile", "zipfile"],
)
def test_library_reads_a_piece_of_a_remote_file_and_then_the_same_offline(write, read, server, tmp_path):
    with terrapage.open_file(tmp_path / "a", "w+b") as file:
        write(file)
    server.files["/a"] = (tmp_path / "a").read_bytes()
    with terrapage.open_file(server.url + "/a?key=SECRET", disk_cache=tmp_path / "cache") as file:
        assert read(file) == NOISE[40].tobytes() and "SECRET" not in repr(file)
    assert 0 < server.sent < NOISE.nbytes / 4
    server.files.clear()
    with terrapage.open_file(server.url + "/a?key=SECRET", disk_cache=tmp_path / "cache", offline=True) as file:
        assert read(file) == NOISE[40].tobytes()
