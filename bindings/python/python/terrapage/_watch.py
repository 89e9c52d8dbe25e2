"""Long work as its caller sees it: progress, warnings, and Ctrl-C."""

import logging
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeAlias, TypeVar

from . import _native

T = TypeVar("T")

#: A function of the stage, its steps that are done, and all its steps. `None` is a bar on a terminal or in a
#: notebook, `True` a bar in any case, and `False` nothing.
Progress: TypeAlias = Callable[[str, int, int | None], object] | bool | None

POLL_SECONDS = 0.1

#: Cancelled work ends within this, unless it waits for a silent server. It is then left to end by itself.
CANCEL_SECONDS = 3


class InputWarning(UserWarning):
    """A warning that an input may be misread, for example because one of its values may stand for no data."""


class Watch:
    """Shows the progress and the messages of one call. With `strict`, a warning is a `ValueError`."""

    #: The library logs for the whole process, and any thread may be the one that takes a message. So a strict call
    #: stops for every warning from its start on.
    _latest_warning: list[str] = []

    def __init__(self, progress: Progress = False, strict: bool = False) -> None:
        self._progress, self._strict, self._earlier = progress, strict, Watch._latest_warning
        self._said: set[str] = set()
        self._stage = ""
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_bar()

    def run(self, work: Callable[[_native.Progress], T], meanwhile: Callable[[], None] = lambda: None) -> T:
        """Has another thread do `work`, since only Python code is interrupted. Any exception here cancels it."""
        progress, result, failure = _native.Progress(), list[T](), list[BaseException]()
        is_done = threading.Event()

        def attempt() -> None:
            try:
                result.append(work(progress))
            except BaseException as error:
                failure.append(error)
            is_done.set()

        threading.Thread(target=attempt, name="terrapage", daemon=True).start()
        try:
            meanwhile()
            has_ended = False
            while not has_ended:
                has_ended = is_done.wait(POLL_SECONDS)
                self.say(_native.take_messages())
                self.show(*progress.status())
        except BaseException:
            progress.cancel()
            is_done.wait(CANCEL_SECONDS)
            # A traceback may be kept for long, and must not keep a temporary file with it.
            result.clear()
            _native.take_messages()
            raise
        if failure:
            raise failure.pop()
        return result.pop()

    def say(self, messages: Iterable[tuple[bool, str]]) -> None:
        for is_warning, text in messages:
            if text in self._said:
                continue
            self._said.add(text)
            if not is_warning:
                logging.getLogger("terrapage").info("%s", text)
                continue
            Watch._latest_warning = [text]
            if not self._strict:
                warnings.warn(text, InputWarning, stacklevel=_level_of_caller())
        if self._strict and Watch._latest_warning is not self._earlier:
            raise ValueError(f"stopped for a warning, as the call is strict: {Watch._latest_warning[0]}")

    def show(self, stage: str, done: int, total: int | None) -> None:
        if not stage or self._progress is False:
            return
        if callable(self._progress):
            self._progress(stage, done, total)
            return
        if stage != self._stage:
            from tqdm.auto import tqdm

            self._close_bar()
            hidden = None if self._progress is None else False
            self._stage, self._bar = stage, tqdm(desc=stage, leave=False, unit="", unit_scale=True, disable=hidden)
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()


def report() -> None:
    """Passes on what the library has logged during a short call."""
    if messages := _native.take_messages():
        Watch().say(messages)


def _level_of_caller() -> int:
    """The `stacklevel` of the first frame outside this package."""
    level = 1
    while sys._getframe(level).f_back and sys._getframe(level).f_globals.get("__package__") == __package__:
        level += 1
    return level
