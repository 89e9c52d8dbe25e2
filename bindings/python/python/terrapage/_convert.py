"""A conversion on this machine."""

from dataclasses import dataclass
from typing import Unpack

from . import _native
from ._options import ConvertOptions, Path, Paths, pairs_of, path_of, paths_of
from ._watch import Progress, Watch


@dataclass(frozen=True, kw_only=True)
class Written:
    """What a conversion has written. A field that its format lacks is `None`, and later releases may add fields."""

    #: The size of the output, or of all its files.
    bytes: int
    #: The levels of a dataset.
    levels: int | None
    #: The tiles of a dataset, or the web tiles.
    tiles: int | None
    #: The first and the last zoom of web tiles.
    zooms: tuple[int, int] | None
    #: The lowest and the highest height in a game engine's heightmap.
    range: tuple[float, float] | None
    #: The heights that 0 and 65535 stand for in a 16-bit heightmap.
    stretch: tuple[float, float] | None
    #: The voids in a game engine's heightmap.
    voids: int | None
    #: The fields of the engine's import dialog, each with what to type into it.
    import_settings: list[tuple[str, str]]


def convert(inputs: Paths, output: Path, *, progress: Progress = None, **options: Unpack[ConvertOptions]) -> Written:
    """Converts elevation files, as the command `terrapage convert` does.

    The options are that command's flags: `max_error=0.5` is `--max-error 0.5`. The output appears whole or not
    at all, even after Ctrl-C.

    `progress` may be a function, which is called as `progress(stage, done, total)`; `total` is `None` if it is
    unknown. By default there is a progress bar on a terminal and in a notebook. `True` always shows the bar, and
    `False` never does.
    """
    paths, pairs = paths_of(inputs), pairs_of(options, ConvertOptions.__optional_keys__)
    with Watch(progress, options.get("strict", False)) as watch:
        return Written(**watch.run(lambda it: _native.stage(paths, path_of(output), pairs, it)).publish())
