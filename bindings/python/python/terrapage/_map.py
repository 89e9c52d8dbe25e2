"""Elevation files as one map."""

import functools
import operator
from typing import Any, NamedTuple, Protocol, TypeAlias, Unpack

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from ._options import MapOptions, Paths, pairs_of, paths_of
from ._source import Source, caches
from ._watch import Watch, report

#: A notebook shows a map without coarser levels only up to so many samples, which take a second or two.
SHOWN_SAMPLES_MAX = 1 << 28

Heights: TypeAlias = np.ma.MaskedArray[Any, np.dtype[Any]]


class HasFlatten(Protocol):
    """A window of rasterio's."""

    def flatten(self) -> tuple[float, float, float, float]: ...


class Bounds(NamedTuple):
    """The outer edges of a map, in its own coordinates."""

    west: float
    south: float
    east: float
    north: float


def open(path_or_paths: Paths, **options: Unpack[MapOptions]) -> "Map":
    """Opens files, folders, wildcards and URLs as one map, in which later ones win where they have data.

    It reads little more than their headers. The options are the command's flags for reading, for the grid and for
    remote files, such as `void=-9999`, `crs="EPSG:32632"` or `disk_cache="cache"`.
    """
    pairs = pairs_of(options, MapOptions.__optional_keys__)
    return Map(Source.open(paths_of(path_or_paths), pairs, options.get("strict", False)))


class Map:
    """A grid of heights, which `open` gives. Any number of threads can read it at once.

    A pickled map leaves out secrets: HTTP headers, and the user information and the query of each URL. A map
    that is unpickled in another process, or inherited by a fork, opens its files again when it is first read.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._description = source, source.description

    def __reduce__(self) -> tuple[Any, ...]:
        return Map, (self._source,)

    def __dask_tokenize__(self) -> str:
        return self._source.token

    def __repr__(self) -> str:
        (rows, columns), name = self.shape, self._description["name"]
        return f"<terrapage.Map {name!r}: {columns} x {rows} samples of {self.dtype}>"

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns at level 0."""
        rows, columns = self._description["shape"]
        return rows, columns

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that `read` returns: the stored one, or 64-bit floats if the samples have a scale or an offset."""
        return np.dtype(str(self._description["dtype"]))

    @property
    def levels(self) -> int:
        """The number of levels. Level 0 is the finest, and each next one has half the rows and columns, rounded up."""
        return int(self._description["levels"])

    @property
    def crs(self) -> str | None:
        """Its coordinate system as `EPSG:code` or as well-known text, if that is known."""
        code, text = self._description["epsg"], self._description["wkt"]
        return text if code is None else f"EPSG:{code}"

    @property
    def transform(self) -> Affine:
        """The transform from columns and rows to the map's coordinates, as in rasterio.

        For a map that is not georeferenced, it is the identity.
        """
        x, y, step_x, step_y = self._description["corner_and_step"] or (0, 0, 1, 1)
        return Affine(step_x, 0, x, 0, step_y, y)

    @property
    def bounds(self) -> Bounds:
        """The map's outer edges, in its own coordinates."""
        return Bounds(*self._description["bounds"])

    @property
    def metres_up(self) -> float:
        """The metres upwards that a height of 1 stands for: 0.3048 for feet, and -1 for depths in metres."""
        return float(self._description["metres_up"])

    def read(self, window: tuple[int, int, int, int] | HasFlatten | None = None, level: int = 0) -> Heights:
        """The heights in a `window` of `level`, or all of them. Voids and places beyond the map are masked.

        A window is a tuple `(column, row, width, height)` or a rasterio `Window`. It counts in the samples of
        that level, and may have at most 2**28 samples.
        """
        # All but the read holds the GIL, and so limits what a second thread gains.
        rows, columns = self._shape_at(level)
        whole = (0, 0, columns, rows) if window is None else _whole_numbers(window)
        heights, voids = self._source.map().read(level, whole, self._filler)
        report()
        if voids is None:
            masked: Heights = heights.view(np.ma.MaskedArray)
            masked.fill_value = self._filler
            return masked
        return np.ma.MaskedArray(heights, voids, fill_value=self._filler)

    def sample(self, xs: ArrayLike, ys: ArrayLike, *, lonlat: bool = False) -> Heights:
        """The bilinear heights at places in the map's own coordinates, or with `lonlat` at longitudes and latitudes.

        `xs` and `ys` are broadcast together. The result is masked on a void, outside the map, and where `xs` or
        `ys` is masked.
        """
        coordinates = (np.ma.filled(np.ma.asarray(it, dtype=np.float64), np.nan) for it in (xs, ys))
        places = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        heights = self._source.map().sample(np.ascontiguousarray(places.reshape(-1, 2)), lonlat)
        report()
        heights = heights.reshape(places.shape[:-1])
        return np.ma.MaskedArray(heights, np.isnan(heights), fill_value=np.nan)

    def preview(self, size: int = 1024) -> bytes:
        """A PNG, tinted by height and shaded, of the finest level that is at most `size` samples across."""
        size = operator.index(size)
        if size < 1:
            raise ValueError(f"a preview is at least 1 sample across, not {size}")
        level, handle = ((max(self.shape) - 1) // size).bit_length(), self._source.map()
        return Watch().run(lambda progress: handle.preview(caches(), level, progress))

    def _repr_png_(self) -> bytes | None:
        return self.preview() if self._source.map().is_quick_to_reduce(SHOWN_SAMPLES_MAX) else None

    def _shape_at(self, level: int) -> tuple[int, int]:
        if not 0 <= operator.index(level) < self._description["levels"]:
            raise ValueError(f"there is no level {level}; they run from 0 to {self.levels - 1}")
        rows, columns = self._description["shape"]
        return -(-rows >> level), -(-columns >> level)

    @functools.cached_property
    def _filler(self) -> float:
        """The value under the mask: NaN for floats, else the file's own nodata, else an extreme of the type."""
        if self.dtype.kind == "f":
            return np.nan
        limits, own = np.iinfo(self.dtype), self._description["nodata"]
        return int(own) if own is not None and limits.min <= own <= limits.max else limits.min or limits.max


def _whole_numbers(window: Any) -> tuple[int, int, int, int]:
    try:
        x, y, width, height = window.flatten() if hasattr(window, "flatten") else window
        whole = int(x), int(y), int(width), int(height)
    except (TypeError, ValueError, OverflowError):
        whole = None
    if whole is None or whole != (x, y, width, height) or not (0 <= width < 1 << 32 and 0 <= height < 1 << 32):
        raise ValueError(f"a window is a column, a row, a width and a height in whole numbers, not {window!r}")
    return whole
