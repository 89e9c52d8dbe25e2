"""Conversions on a Dask cluster. This needs the extra `terrapage[dask]`."""

import os
from functools import partial
from typing import Unpack

try:
    import distributed
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("terrapage.dask needs Dask; install terrapage[dask]", name=error.name) from error

from . import _native
from ._convert import Written
from ._options import ConvertOptions, Path, Paths, pairs_of, path_of, paths_of
from ._watch import Progress, Watch

__all__ = ["convert"]


def convert(
    inputs: Paths,
    output: Path,
    *,
    client: distributed.Client | None = None,
    parts: Path | None = None,
    part_size: int | None = None,
    retries: int = 2,
    progress: Progress = None,
    **options: Unpack[ConvertOptions],
) -> Written:
    """Converts to a `.tpg` or a `.pmtiles` as `terrapage.convert` does, but on the workers of a Dask cluster.

    It uses `client`, or else the current client. Workers build parts of at most `part_size` samples a side, and
    this process joins them. The parts are kept in the folder `parts`. That folder and all local inputs must have
    the same path on all machines. A rerun builds only the parts that are missing or outdated. By default the
    folder is the output's name with `.parts` added, and is removed once the output is whole.

    Dask builds a part again if its worker dies, and up to `retries` times if it fails.
    """
    client = distributed.get_client() if client is None else client
    paths, pairs, name = paths_of(inputs), pairs_of(options, ConvertOptions.__optional_keys__), path_of(output)
    folder = name.rstrip(os.sep) + ".parts" if parts is None else path_of(parts)
    if "://" in folder:
        raise ValueError("the output and its parts must lie on a file system; give local paths")
    if part_size is not None and not 0 < part_size < 1 << 32:
        raise ValueError(f"part_size is a number of samples above 0, not {part_size}")
    with Watch(progress, options.get("strict", False)) as watch:
        plan = watch.run(lambda it: _native.Parts(paths, name, pairs, folder, part_size, it))
        build = partial(_build, plan, plan.pending(), client, retries, watch)
        written = Written(**watch.run(plan.join, meanwhile=build).publish())
    if parts is None:
        plan.remove()
    return written


def _build(
    plan: _native.Parts, rounds: list[list[int]], client: distributed.Client, retries: int, watch: Watch
) -> None:
    done, total = 0, sum(map(len, rounds))
    # As a task, and not scattered, so that it is not lost with the worker that holds it.
    shared = client.submit(bytes, plan.to_bytes(), pure=False)
    tasks: dict[distributed.Future[list[str]], int] = {}
    try:
        for indexes in rounds:
            # The join takes them in rising order.
            tasks = {
                client.submit(_build_part, shared, it, pure=False, retries=retries, priority=-it): it for it in indexes
            }
            watch.show("building the parts", done, total)
            for task in distributed.as_completed(tasks, loop=client.loop):
                watch.say((True, warning) for warning in task.result())
                plan.mark_built(tasks[task])
                # Otherwise Dask would build it again if its worker died later.
                task.release()
                done += 1
                watch.show("building the parts", done, total)
    except BaseException:
        client.cancel(list(tasks))
        raise


def _build_part(plan: bytes, index: int) -> list[str]:
    """The task of a worker, which returns its warnings."""
    return _native.Parts.build(plan, index)
