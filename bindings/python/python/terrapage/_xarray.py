"""The back end behind `xarray.open_dataset(..., engine="terrapage")`."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ._map import Map, open
from ._source import public

#: A selection is read in blocks of this many samples a side, so that a sparse one never holds all between.
BLOCK_SIDE = 2048

#: What xarray passes on to every back end. Heights are always decoded, and there are no times.
DECODERS = {"concat_characters", "decode_coords", "decode_timedelta", "decode_times", "mask_and_scale", "use_cftime"}

UNITS = {1.0: "m", 0.3048: "ft", 1200 / 3937: "US_survey_foot"}


class Backend(BackendEntrypoint):
    """Gives a dataset with the variable `elevation`, which is NaN on voids and is read only as it is used."""

    description = "Elevation files of any format, merged, through terrapage"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: object) -> bool:
        return isinstance(filename_or_obj, str | os.PathLike) and os.fspath(filename_or_obj).lower().endswith(".tpg")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, level: int = 0, **options: Any
    ) -> xarray.Dataset:
        """Opens what `terrapage.open` does, with its options, or a map that is open."""
        options = {name: value for name, value in options.items() if name not in DECODERS}
        if isinstance(filename_or_obj, Map) and options:
            raise TypeError(f"a map that is open takes no option {next(iter(options))!r}")
        terrain = filename_or_obj if isinstance(filename_or_obj, Map) else open(filename_or_obj, **options)
        heights, own = LazyHeights(terrain, level), terrain._description
        x, step_x, _, y, _, step_y = terrain.transform.to_gdal()
        step_x, step_y, (rows, columns) = step_x * 2**level, step_y * 2**level, heights.shape
        coordinates: dict[str, Any] = {
            "y": y + (np.arange(rows) + 0.5) * step_y,
            "x": x + (np.arange(columns) + 0.5) * step_x,
        }
        attributes = {"positive": "up" if terrain.metres_up > 0 else "down"}
        if own["unit"]:
            attributes["units"] = UNITS.get(abs(terrain.metres_up), f"{abs(terrain.metres_up)} m")
        encoding: dict[str, Any] = {"preferred_chunks": dict.fromkeys("yx", own["tile_size"])}
        if own["corner_and_step"]:
            # As CF and rioxarray have it.
            place = {
                "GeoTransform": f"{x} {step_x} 0 {y} 0 {step_y}",
                "crs_wkt": own["wkt"],
                "spatial_ref": terrain.crs,
            }
            coordinates["spatial_ref"] = ((), 0, {key: text for key, text in place.items() if text})
            encoding["grid_mapping"] = "spatial_ref"
        elevation = xarray.Variable(("y", "x"), indexing.LazilyIndexedArray(heights), attributes, encoding)
        dataset = xarray.Dataset({"elevation": elevation}, coordinates).drop_vars(drop_variables or [], errors="ignore")
        # Otherwise xarray notes the whole URL, and pickles it.
        dataset.encoding["source"] = public(terrain._source.paths[0]) if terrain._source.paths else own["name"]
        return dataset


class LazyHeights(BackendArray):
    """One level of a map, as floats."""

    def __init__(self, terrain: Map, level: int) -> None:
        self.terrain, self.level = terrain, level
        self.shape: tuple[int, int] = terrain._shape_at(level)
        self.dtype: np.dtype[Any] = np.result_type(terrain.dtype, np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._select)

    def _select(self, key: tuple[Any, ...]) -> NDArray[Any]:
        rows, columns = (
            np.arange(*it.indices(side)) if isinstance(it, slice) else np.asarray(it) % side
            for it, side in zip(key, self.shape, strict=True)
        )
        result = np.empty((rows.size, columns.size), self.dtype)
        for to_rows, top, height, of_rows in _blocks(rows.ravel()):
            for to_columns, left, width, of_columns in _blocks(columns.ravel()):
                block = self.terrain.read((left, top, width, height), self.level)[of_rows][:, of_columns]
                result[to_rows, to_columns] = block.astype(self.dtype, copy=False).filled(np.nan)
        return result.reshape(rows.shape + columns.shape)


def _blocks(indexes: NDArray[np.intp]) -> Iterator[tuple[slice, int, int, Any]]:
    """For each run of `indexes` within one block: where it is among them, the start and the length of what is to be
    read, and its indexes within that."""
    ends = [*np.flatnonzero(np.diff(indexes // BLOCK_SIDE)) + 1, indexes.size] if indexes.size else []
    for start, end in zip([0, *ends], ends, strict=False):
        run = indexes[start:end]
        first, is_whole = int(run.min()), bool((np.diff(run) == 1).all())
        yield slice(start, end), first, int(run.max()) + 1 - first, slice(None) if is_whole else run - first
