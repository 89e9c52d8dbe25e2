"""Conversions on one machine."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
import terrapage
from conftest import assert_same
from terrapage._options import ConvertOptions


def test_options_are_the_flags_of_the_command():
    facts = (Path(os.environ["TERRAPAGE_CHECKOUT"]) / "tests/released/flags.txt").read_text()
    flags = {name.replace("-", "_") for name in re.findall(r"^terrapage convert --([a-z-]+):", facts, re.MULTILINE)}
    assert ConvertOptions.__optional_keys__ == flags - {"help", "json", "output"}


def test_dataset_has_the_heights_and_reports_its_progress(folder, heights, tmp_path):
    steps = []
    written = terrapage.convert(folder, tmp_path / "a.tpg", tile_size=128, progress=lambda *step: steps.append(step))
    assert (written.levels, written.tiles, written.bytes) == (4, 24, (tmp_path / "a.tpg").stat().st_size)
    assert steps[-1] == ("packing the elevation", heights.size, heights.size)
    assert_same(terrapage.open(tmp_path / "a.tpg").read(), heights)


def test_bar_is_drawn_only_on_a_terminal_or_on_request(folder, tmp_path, capsys):
    terrapage.convert(folder, tmp_path / "a.tpg")
    assert capsys.readouterr().err == ""
    terrapage.convert(folder, tmp_path / "b.tpg", progress=True)
    assert "packing" in capsys.readouterr().err


def test_values_are_taken_as_python_has_them(folder, heights, tmp_path):
    bounds = np.array([7.0, 45.9, 7.1, 46.0])
    terrapage.convert([str(folder)], tmp_path / "a.tif", bounds=bounds, fill=True, adaptive=False, unit=None, threads=1)
    cropped = terrapage.open(tmp_path / "a.tif").read()
    assert cropped.shape == (100, 100) and not np.ma.is_masked(cropped) and (cropped == heights[:100, :100]).all()
    web = terrapage.convert(folder, tmp_path / "a.pmtiles", zoom=(3, 4), attribution='--zoom=9, "a"')
    assert (web.zooms, web.tiles) == ((3, 4), 2)
    landscape = terrapage.convert(folder, tmp_path / "a.png", engine="unreal", samples=127)
    assert landscape.stretch and landscape.voids == 0 and landscape.import_settings


def test_output_is_replaced_only_by_force(folder, cog):
    with pytest.raises(FileExistsError, match=r"\(option force\)"):
        terrapage.convert(folder, cog, level=1)
    terrapage.convert(folder, cog, level=1, force=True)
    assert terrapage.open(cog).shape == (150, 300)


def test_ctrl_c_stops_the_work_and_leaves_nothing(folder, tmp_path):
    def interrupt(stage, done, _):
        if stage.startswith("packing") and done:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        # Three thousand million samples.
        terrapage.convert(folder, tmp_path / "a.tpg", step=0.000_008, progress=interrupt)
    assert os.listdir(tmp_path) == ["in"]


def test_ctrl_c_does_not_wait_for_a_silent_server(server, tmp_path):
    def interrupt(*_):
        if server.requested.is_set():
            signal.raise_signal(signal.SIGINT)

    server.is_open.clear()
    with pytest.raises(KeyboardInterrupt):
        terrapage.convert(server.url + "/a.tif", tmp_path / "a.tpg", timeout=3600, progress=interrupt)


@pytest.mark.parametrize(("strict", "error"), [(True, ValueError), (False, terrapage.InputWarning)])
def test_warning_that_is_an_error_leaves_nothing(folder, tmp_path, strict, error):
    with pytest.raises(error, match="no effect") as kept:
        terrapage.convert(folder, tmp_path / "a.tpg", byte_order="big", strict=strict)
    assert os.listdir(tmp_path) == ["in"] and kept.traceback
