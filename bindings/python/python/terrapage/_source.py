"""What a map was opened from, so that another process can open it again."""

import collections
import hashlib
import os
import threading
import uuid
import weakref
from typing import Any

from . import _native
from ._options import NAMING_FILES, FileOptions, Pairs
from ._watch import Watch

#: Tasks unpickle the same few maps again and again, and keep none of them between.
RECENT_MAX = 16

_caches = _native.Caches()
_sources: "weakref.WeakValueDictionary[str, Source]" = weakref.WeakValueDictionary()
_recent: "collections.deque[Source]" = collections.deque(maxlen=RECENT_MAX)
_inherited: list[object] = []


def caches() -> _native.Caches:
    """The memory of all maps and files of this process that have none of their own."""
    return _caches


class Source:
    """The paths and options of a map, and the open map of this process."""

    def __init__(self, paths: list[str], options: Pairs, token: str) -> None:
        self.paths, self.options, self.token = paths, options, token
        self.description: dict[str, Any] = {}
        #: For each URL that has lost a query, what shows that it still leads to the same file.
        self.stamps: dict[str, str] | None = None
        self.handle: _native.Map | None = None
        self.lock = threading.Lock()
        _sources[token] = self

    @classmethod
    def open(cls, paths: list[str], options: Pairs, strict: bool) -> "Source":
        self = cls(list(map(_absolute, paths)), [_with_absolute_path(*pair) for pair in options], uuid.uuid4().hex)
        self.handle = Watch(strict=strict).run(lambda progress: _native.Map(_caches, paths, options, progress))
        self.description = _describe(self.handle)
        return self

    def map(self) -> _native.Map:
        """The open map. One that was unpickled or inherited is opened now."""
        if self.handle is None:
            with self.lock:
                self.handle = self.handle or self._open_again()
        return self.handle

    def _open_again(self) -> _native.Map:
        for url in self._named():
            if self.stamps and url in self.stamps and self._stamp(url) != self.stamps[url]:
                raise OSError(f"{url}: without its query, which is not pickled, the URL leads to another file")
        handle = _native.Map(_caches, self.paths, self.options, _native.Progress())
        # As text, in which NaN equals itself. The name has the form of the paths.
        if repr({**_describe(handle), "name": ""}) != repr({**self.description, "name": ""}):
            raise OSError(f"{self.description['name']}: the files have changed since the map was opened")
        return handle

    def _named(self) -> list[str]:
        return self.paths + [value for name, value in self.options if name in NAMING_FILES]

    def _stamp(self, url: str) -> str:
        options = [pair for pair in self.options if pair[0] in FileOptions.__optional_keys__]
        file = _native.File(_caches, url, "r", options)
        ends = file.read(0, 4096) + file.read(max(file.length() - 4096, 0), 4096)
        return f"{file.length()} {file.modified()} {hashlib.sha256(ends).hexdigest()}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Leaves out the secrets: headers, and the user information and the query of each URL."""
        if self.stamps is None:
            queried = (path for path in self._named() if "?" in path and public(path) != path)
            self.stamps = {public(url): self._stamp(url) for url in queried}
        options = [(name, public(it) if name in NAMING_FILES else it) for name, it in self.options if name != "header"]
        return _unpickled, (list(map(public, self.paths)), options, self.token, self.description, self.stamps)


def _unpickled(
    paths: list[str], options: Pairs, token: str, description: dict[str, Any], stamps: dict[str, str]
) -> Source:
    """The source that was pickled, if this process has it, and with it its secrets. It opens nothing: an exception
    here would end a pool's worker, in place of failing its task."""
    source = _sources.get(token)
    if source is None:
        source = Source(paths, options, token)
        source.description, source.stamps = description, stamps
        _recent.append(source)
    return source


def _describe(handle: _native.Map) -> dict[str, Any]:
    """With a digest of the lengths and times of its local files."""
    stamps = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, sorted(handle.files()))]
    return {**handle.describe(), "files": hashlib.sha256(repr(stamps).encode()).hexdigest()}


def public(path: str) -> str:
    return "://" in path and _native.public_url(path) or path


def _absolute(path: str) -> str:
    return path if "://" in path or os.path.isabs(path) else os.path.join(os.getcwd(), path)


def _with_absolute_path(name: str, value: str) -> tuple[str, str]:
    is_path = name == "disk_cache" or name in NAMING_FILES and os.path.exists(value)
    return name, _absolute(value) if is_path else value


def _after_fork() -> None:
    """Another thread of the parent may have been inside any map, so a child neither uses nor frees those."""
    global _caches
    _inherited.append(_caches)
    _caches = _native.Caches()
    for source in list(_sources.values()):
        _inherited.append(source.handle)
        source.handle, source.lock = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
