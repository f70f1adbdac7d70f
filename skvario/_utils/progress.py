"""A progress bar that long tasks can move, in whichever process they run.

A task counts a step by adding a byte to a temporary file, whose size the bar follows.
One on another machine finds no such file, and moves the bar only when it ends.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from tempfile import mkstemp
from threading import Event, Lock, Thread

from tqdm.auto import tqdm

#: The file in which the present task counts its steps, if anyone is watching.
current_tally: ContextVar[str | None] = ContextVar("current_tally", default=None)

_SECONDS_BETWEEN_LOOKS = 0.1


def advance() -> None:
    """Count one step of the present task."""
    if (path := current_tally.get()) is not None:
        existing = os.O_WRONLY | os.O_APPEND  # not O_CREAT
        with suppress(OSError), open(os.open(path, existing), "ab") as tally:
            tally.write(b".")


@contextmanager
def progress_bar(
    description: str, n_tasks: int, steps: int, shown: bool
) -> Iterator[tuple[str | None, Callable[[int], None]]]:
    """Show a bar over `n_tasks` tasks of `steps` steps each.

    Yield the file in which they count, if any, and a function that moves it to a step.
    """
    tally, lock, stop = None, Lock(), Event()

    def move_to(position: int) -> None:
        with lock:
            bar.update(max(min(position, bar.total) - bar.n, 0))

    def watch() -> None:
        while not stop.wait(_SECONDS_BETWEEN_LOOKS):
            move_to(os.fstat(descriptor).st_size)

    bar = tqdm(desc=description, total=n_tasks * steps, disable=not shown)
    with bar, ExitStack() as cleanup:  # its callbacks run last to first
        if shown and steps > 1:
            with suppress(OSError):  # nowhere to write: the bar moves by whole tasks
                descriptor, tally = mkstemp(prefix="skvario-progress-")
                cleanup.callback(os.remove, tally)
                cleanup.callback(os.close, descriptor)
                watcher = Thread(target=watch, daemon=True)
                watcher.start()
                cleanup.callback(watcher.join)
                cleanup.callback(stop.set)
        yield tally, move_to
