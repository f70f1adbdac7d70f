"""Directions: points of the simplex."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from skvario._stats import central_places
from skvario._tables import NO_NAMES, align, axis_labels, find_columns
from skvario._utils.memory import blocks, check_memory
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.params import as_list, check_count, check_rng, is_integer
from skvario._utils.typing import Direction, Floats, Names, Seed

# Loose enough for weights that were stored as float32.
_SUM_TOLERANCE = 1e-6


def _is_keyword(direction: Any, keyword: str, names: Names) -> bool:
    """Tell whether a direction is `keyword`, with a warning if a column is too."""
    found = isinstance(direction, str) and direction == keyword
    if found and names is not None and keyword in list(names):
        warn(
            f"direction={keyword!r} is read as the keyword, but a column has that name "
            f"too. For the column, pass its index, {list(names).index(keyword)}."
        )
    return found


def check_direction(
    direction: Any,
    n_features: int,
    names: Names = None,
    *,
    allow_negative: bool = False,
    argument: str = "direction",
    v0: Callable[[], Floats] | None = None,
) -> Floats:
    """Return a column, a keyword or a vector as a vector; `v0` finds "v0*"."""

    def refuse(fault: str) -> ValueError:
        name = ""
        if names is not None:
            name = f"a column name ({shortlist(map(quote, names))}), "
        signs, keyword = "non-negative " * (not allow_negative), "'v0*', " * bool(v0)
        return ValueError(
            f"{argument} must be a column index from 0 to {n_features - 1}, {name}"
            f"'barycenter', {keyword}or {n_features} {signs}weights that sum to one; "
            f"{fault}."
        )

    if _is_keyword(direction, "barycenter", names):
        return np.full(n_features, 1 / n_features)
    if v0 and any(_is_keyword(direction, word, names) for word in ("v0*", "v0")):
        return v0()
    labels = [] if names is None else list(names)
    is_label = isinstance(direction, Hashable) and direction in labels
    if is_label or is_integer(direction) or isinstance(direction, str):
        try:
            (j,) = find_columns(
                [direction], names, n_features, "direction", indices=True
            )
        except ValueError:
            unnamed = names is None and isinstance(direction, str)
            raise refuse(f"got {direction!r}{f'. {NO_NAMES}' * unnamed}") from None
        return np.eye(1, n_features, j)[0]
    direction = align(direction, names, n_features, "direction")

    try:
        vector = np.array(direction, dtype=np.float64)
    except (TypeError, ValueError):
        raise refuse(f"got {direction!r}") from None
    if vector.ndim == 0 or not np.isfinite(vector).all():
        raise refuse(f"got {direction!r}")
    if vector.shape != (n_features,):
        size = f"length {len(vector)}" if vector.ndim == 1 else f"shape {vector.shape}"
        raise refuse(f"it has {size}")
    if not allow_negative and vector.min() < 0:
        raise refuse(f"entry {vector.argmin()} is negative ({vector.min():g})")
    if abs(vector.sum() - 1) > _SUM_TOLERANCE:
        raise refuse(f"its entries sum to {vector.sum():.7g}")
    return vector / vector.sum()


def check_directions(directions: Any, d: int, names: Names, v0: Any) -> Floats:
    """Return a sequence of directions as the rows of a matrix."""
    if len(getattr(directions, "shape", ())) == 2:
        directions = np.asarray(align(directions, names, d, "directions"))
    check = partial(check_direction, argument="Each of directions", v0=v0)
    return np.array([check(row, d, names) for row in as_list(directions, "directions")])


def projection(direction: Direction, n_features: int | None = None) -> Floats:
    """Return P_v = I − 1vᵀ, which projects along 1 onto the hyperplane vᵀy = 0.

    Parameters
    ----------
    direction : int, "barycenter" or array-like of shape (n_features,)
        The direction v. A vector must sum to one, and may have negative entries.
    n_features : int, default=None
        The dimension. Needed unless `direction` is a vector.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    variogram_to_covariance : Applies it to a variogram.

    Examples
    --------
    >>> from skvario.geometry import projection
    >>> projection([0.25, 0.75])
    array([[ 0.75, -0.75],
           [-0.25,  0.25]])
    """
    if n_features is None:
        if np.ndim(direction) == 0:
            raise ValueError(
                f"n_features is needed for direction={direction!r}, which is no vector."
            )
        n_features = np.shape(direction)[0]
    n_features = check_count(n_features, "n_features", 2)
    vector = check_direction(
        direction, n_features, axis_labels(direction), allow_negative=True
    )
    return np.eye(n_features) - vector


def sample_directions(
    n_features: int,
    n_directions: int = 500,
    n_nonzero: int | Sequence[int] | None = None,
    random_state: Seed = None,
) -> Floats:
    """Draw directions uniformly from random faces of the simplex.

    Parameters
    ----------
    n_features : int
        The dimension.
    n_directions : int, default=500
        How many to draw.
    n_nonzero : int or sequence of int, default=None
        How many entries of a direction are positive. Several numbers share the
        draws evenly; the default is 2 to `n_features`.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the draws.

    Returns
    -------
    ndarray of shape (n_directions, n_features)

    See Also
    --------
    skvario.estimators.directional_variograms : An estimate for each direction.

    Examples
    --------
    >>> from skvario.geometry import sample_directions
    >>> directions = sample_directions(5, 4, random_state=0)
    >>> (directions > 0).sum(axis=1)
    array([2, 3, 4, 5])
    """
    d = check_count(n_features, "n_features", 2)
    n = check_count(n_directions, "n_directions")
    check_memory(3 * n * d, f"{n:,} directions", "Lower n_directions.")
    sizes = as_list(range(2, d + 1) if n_nonzero is None else n_nonzero, "n_nonzero")
    if not all(is_integer(size) and 1 <= size <= d for size in sizes):
        raise ValueError(
            f"n_nonzero must be an integer from 1 to {d}, or several of them; "
            f"got {n_nonzero!r}."
        )
    rng = check_rng(random_state)
    size = np.array(sizes)[central_places(n, len(sizes))]
    weights = rng.standard_exponential((n, d))
    for rows in blocks(n, d):
        weights[rows] *= rng.permuted(np.arange(d) < size[rows, None], axis=1)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
