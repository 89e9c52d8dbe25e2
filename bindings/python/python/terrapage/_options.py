"""The flags of the `terrapage` command as keywords, and their values as the text that it takes."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = Path | Iterable[Path]
Pairs: TypeAlias = list[tuple[str, str]]
Numbers: TypeAlias = str | Sequence[float]


class FileOptions(TypedDict, total=False):
    """How files are reached."""

    cache: int | str | None
    direct: bool
    disk_cache: Path | None
    disk_cache_size: int | str | None
    disk_cache_local: bool
    offline: bool
    immutable: bool
    ignore_query: bool
    attempts: int | None
    timeout: float | None
    connections: int | None
    header: str | Sequence[str] | Mapping[str, str] | None
    validator: str | None


class MapOptions(FileOptions, total=False):
    """How elevation files are read, and the grid that they are shown on."""

    list: Paths | None
    band: int | None
    size: int | Numbers | None
    type: str | type | np.dtype[Any] | None
    byte_order: str | None
    encoding: str | None
    base: float | None
    interval: float | None
    entry: str | None
    void: float | Sequence[float] | None
    source_unit: str | None
    source_crs: int | Path | None
    order: str | None
    strict: bool
    crs: int | Path | None
    bounds: Numbers | None
    bounds_lonlat: Numbers | None
    step: float | Numbers | None
    samples: int | Numbers | None
    like: Path | None
    resampling: str | None


class ConvertOptions(MapOptions, total=False):
    """All that `terrapage convert` takes."""

    level: int | None
    unit: str | None
    page_size: int | str | None
    threads: int | None
    force: bool
    fill: bool | int | None
    feather: int | None
    engine: str | None
    range: Numbers | None
    split: int | Numbers | None
    layer: str | None
    geoid: Path | None
    heights: str | None
    adaptive: bool
    max_error: float | None
    tile_size: int | None
    tiles: str | None
    zoom: int | Numbers | None
    tile_format: str | None
    void_height: float | None
    attribution: str | None


REPEATED = frozenset({"header", "list", "void"})

#: The options that may name a file or a URL.
NAMING_FILES = frozenset({"crs", "disk_cache", "geoid", "like", "list", "source_crs"})


def path_of(path: Path) -> str:
    return os.path.expanduser(os.fsdecode(path))


def paths_of(inputs: Paths) -> list[str]:
    if isinstance(inputs, str | bytes | os.PathLike):
        return [path_of(inputs)]
    # The lines of an open file would pass for paths.
    if not isinstance(inputs, Iterable) or hasattr(inputs, "read"):
        raise TypeError(f"give a path, a URL or several of them, not {type(inputs).__name__}")
    return list(map(path_of, inputs))


def pairs_of(options: Mapping[str, object], known: Iterable[str]) -> Pairs:
    """All of `options` that the library takes: those that are not `None`, but for `strict`."""
    pairs = []
    for name, value in options.items():
        if name not in known:
            guesses = "".join(f"; did you mean {it!r}?" for it in difflib.get_close_matches(name, known, 1))
            raise TypeError(f"there is no option {name!r} here{guesses}")
        if value is not None and name != "strict":
            pairs += [(name, text) for text in _texts_of(name, value)]
    return pairs


def _texts_of(name: str, value: object) -> list[str]:
    if isinstance(value, os.PathLike | bytes) or name in NAMING_FILES and isinstance(value, str):
        return [os.path.expanduser(os.fsdecode(value))]
    if isinstance(value, type):
        return [str(np.dtype(value))]
    if name == "type" and str(value) in ("i8", "u8"):
        raise ValueError(f"{value!r} has 8 bits for the command and 64 for NumPy; write the type's whole name")
    if name == "header" and isinstance(value, Mapping):
        return [": ".join(_texts_of(name, key) + _texts_of(name, text)) for key, text in value.items()]
    # A system of rasterio's is a mapping, and has its code or its WKT as its text.
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [str(value)]
    texts = [text for item in value for text in _texts_of(name, item)]
    return texts if name in REPEATED else [("x" if name == "step" else ",").join(texts)]
