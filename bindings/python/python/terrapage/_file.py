"""A cached file as a Python file object."""

import io
import operator
import os
from typing import TYPE_CHECKING, Unpack

from . import _native
from ._options import FileOptions, Path, pairs_of, path_of
from ._source import caches
from ._watch import report

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

MODES = {"rb": "r", "r+b": "r+", "rb+": "r+", "wb": "w", "w+b": "w+", "wb+": "w+"}


def open_file(path: Path, mode: str = "rb", **options: Unpack[FileOptions]) -> "CachedFile":
    """Opens a local file or a URL behind the page cache, for libraries such as h5py, tifffile and zipfile.

    The mode is `rb`, or for a local file also `r+b`, `wb` or `w+b`. The options are the command's flags for remote
    files, such as `disk_cache="cache"`.
    """
    if mode not in MODES:
        raise ValueError(f"the mode must be rb, r+b, wb or w+b, not {mode!r}")
    name = path_of(path)
    file = _native.File(caches(), name, MODES[mode], pairs_of(options, FileOptions.__optional_keys__))
    report()
    return CachedFile(file, _native.public_url(name) or name, mode)


class CachedFile(io.RawIOBase):
    """The cached binary file that `open_file` returns. A read is short only at the end of the file.

    Writes reach the disk at the latest with `flush` or `close`. A forked child can read it, but not write it.
    """

    def __init__(self, file: _native.File, name: str, mode: str) -> None:
        self._file, self._position = file, 0
        #: Its path, or its URL without secrets.
        self.name, self.mode = name, mode
        self._process = os.getpid()

    def __repr__(self) -> str:
        return f"<terrapage.CachedFile {self.name!r}, mode {self.mode}>"

    def readable(self) -> bool:
        return self.mode != "wb"

    def writable(self) -> bool:
        return self.mode != "rb"

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        start = self._file.length() if whence == os.SEEK_END else self._position if whence == os.SEEK_CUR else 0
        position = start + operator.index(offset)
        if not 0 <= position < 1 << 63:
            # As for Python's own files, which zipfile relies on.
            raise OSError(22, f"{self.name}: cannot seek to {position}")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        self._check(self.readable(), "read")
        data = self._file.read(self._position, 1 << 63 if size is None or size < 0 else size)
        self._advance(len(data))
        return data

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: "WriteableBuffer") -> int:
        self._check(self.readable(), "read")
        return self._advance(self._file.read_into(self._position, _bytes_of(buffer)))

    def readline(self, size: int | None = -1) -> bytes:
        self._check(self.readable(), "read")
        line, room = bytearray(), 1 << 63 if size is None or size < 0 else size
        while not line.endswith(b"\n") and (piece := self._file.read(self._position, min(room - len(line), 512))):
            line += piece[: self._advance(piece.find(b"\n") + 1 or len(piece))]
        return bytes(line)

    def write(self, buffer: "ReadableBuffer") -> int:
        self._check(self.writable(), "written")
        return self._advance(self._file.write(self._position, _bytes_of(buffer)))

    def truncate(self, size: int | None = None) -> int:
        self._check(self.writable(), "written")
        size = self._position if size is None else size
        self._file.truncate(size)
        return size

    def flush(self) -> None:
        # Closing flushes too, which in a forked child must leave the parent's changes alone.
        if self.writable() and self._process == os.getpid():
            self._file.flush()

    def sync(self) -> None:
        """Flushes, and makes all writes durable."""
        self._file.sync()

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._process == os.getpid():
                self._file.close()

    def _check(self, is_allowed: bool, verb: str) -> None:
        if not is_allowed:
            raise io.UnsupportedOperation(f"{self.name} cannot be {verb} in mode {self.mode}")

    def _advance(self, count: int) -> int:
        self._position += count
        report()
        return count


def _bytes_of(buffer: "ReadableBuffer") -> memoryview:
    view = memoryview(buffer)
    return view.cast("B") if view.nbytes else memoryview(bytearray())
