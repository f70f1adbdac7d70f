"""A progress bar that long tasks can move, in whichever process they run.

A task counts a step by adding a byte to a temporary file, whose size the bar follows.
One on another machine finds no such file, and moves the bar only when it ends.
"""

import os
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from tempfile import mkstemp
from threading import Event, Lock, Thread
from typing import Self

from tqdm.auto import tqdm

#: The file in which the present task counts its steps, if anyone is watching.
current_tally: ContextVar[str | None] = ContextVar("current_tally", default=None)

_SECONDS_BETWEEN_LOOKS = 0.1


def advance() -> None:
    """Count one step of the present task."""
    if (path := current_tally.get()) is not None:
        with suppress(OSError), open(path, "ab", opener=_open_existing) as tally:
            tally.write(b".")


def _open_existing(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_CREAT)


class Progress:
    """A bar over `n_tasks` tasks of `steps` steps each, to use as a context."""

    def __init__(self, description: str, n_tasks: int, steps: int, shown: bool) -> None:
        self._bar = tqdm(desc=description, total=n_tasks * steps, disable=not shown)
        self._steps, self._finished, self._lock = steps, 0, Lock()
        self._watched, self._cleanup = shown and steps > 1, ExitStack()
        self.tally: str | None = None

    def __enter__(self) -> Self:
        self._cleanup.enter_context(self._bar)
        if self._watched:
            with suppress(OSError):  # nowhere to write: the bar moves by whole tasks
                self._start_watching()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def finish_task(self) -> None:
        """Count all the steps of one more task."""
        self._finished += 1
        self._move_to(self._finished * self._steps)

    def _start_watching(self) -> None:
        descriptor, self.tally = mkstemp(prefix="skvario-progress-")
        stop = Event()

        def watch() -> None:
            while not stop.wait(_SECONDS_BETWEEN_LOOKS):
                self._move_to(os.fstat(descriptor).st_size)

        watcher = Thread(target=watch, daemon=True)
        watcher.start()
        # These run last to first.
        self._cleanup.callback(os.remove, self.tally)
        self._cleanup.callback(os.close, descriptor)
        self._cleanup.callback(watcher.join)
        self._cleanup.callback(stop.set)

    def _move_to(self, position: int) -> None:
        with self._lock:
            self._bar.update(max(min(position, self._bar.total) - self._bar.n, 0))
