"""Column names, and warnings that point at the caller's line."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from skvario._utils.typing import Names
from skvario.exceptions import (
    DataWarning,
    ExtrapolationWarning,
    FadingDependenceWarning,
    MisfitWarning,
)

_MOST_LISTED = 5
_LIBRARIES = {"skvario", "sklearn", "joblib", "tqdm", "functools", "contextlib"}
_ABOUT_DATA = DataWarning, ExtrapolationWarning, FadingDependenceWarning, MisfitWarning
# Unlike the filters of the warnings module, this is safe across threads.
_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


def quote(name: Any) -> str:
    """Return a label as a user would type it."""
    return repr(name.item() if isinstance(name, np.generic) else name)


def label(index: int, names: Names) -> str:
    """Return a column's quoted name, or its index where there are no names."""
    return str(index) if names is None else quote(names[index])


def shortlist(items: Iterable[str], separator: str = ", ") -> str:
    """Join the first few items and count the rest."""
    listed = list(items)
    rest = len(listed) - _MOST_LISTED
    joined = separator.join(listed[:_MOST_LISTED])
    return f"{joined} and {rest} more" if rest > 0 else joined


def name_columns(indices: Iterable[int], names: Names) -> str:
    """Return, for example, ``column 'a'`` or ``columns 0, 3``."""
    labels = [label(index, names) for index in indices]
    return f"column{'s' * (len(labels) > 1)} {shortlist(labels)}"


def columns_where(mask: Any, names: Names) -> str:
    """Do as `name_columns` for the columns that are marked; "" if none is."""
    indices = np.flatnonzero(mask)
    return name_columns(indices, names) if indices.size else ""


def name_pairs(pairs: Iterable[Iterable[int]], names: Names) -> str:
    """Return, for example, ``columns 'a' and 'b'; 'c' and 'd'``."""
    labels = (" and ".join(label(index, names) for index in pair) for pair in pairs)
    return f"columns {shortlist(labels, '; ')}"


def pairs_where(mask: Any, names: Names) -> str:
    """Do as `name_pairs` for the pairs that a symmetric matrix marks; "" if none."""
    pairs = np.argwhere(np.triu(mask, 1))
    return name_pairs(pairs, names) if pairs.size else ""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn from the first frame outside this package and scikit-learn."""
    if issubclass(category, _silenced.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def no_data_warnings(*only: type[Warning]) -> Iterator[None]:
    """Silence the warnings about data, or `only` some, where they would be no news."""
    categories = only or _ABOUT_DATA
    token = _silenced.set((*_silenced.get(), *categories))
    try:
        yield
    finally:
        _silenced.reset(token)
