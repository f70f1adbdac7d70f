"""What makes a matrix a variogram."""

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import align_matrix
from skvario._utils.typing import Floats

# Both are relative to the largest entry or eigenvalue.
ROUNDING = 1e-9
SINGULAR = 1e-12


def rounding_of(matrix: ArrayLike) -> float:
    """Return the relative error that a matrix may owe to the precision of its type."""
    dtype = np.asarray(matrix).dtype
    return max(ROUNDING, 16 * float(np.finfo(dtype).eps) if dtype.kind == "f" else 0)


def symmetrize(matrix: Floats) -> Floats:
    """Return the mean of a matrix and its transpose."""
    return (matrix + matrix.T) / 2


def check_symmetric(matrix: ArrayLike, name: str) -> Floats:
    """Return an exactly symmetric copy of a finite, square, symmetric matrix."""
    matrix = align_matrix(matrix, name)
    try:
        array = np.asarray(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a square matrix of numbers.") from None
    if array.ndim != 2 or array.shape[0] != array.shape[1] or len(array) < 2:
        raise ValueError(
            f"{name} must be a square matrix, 2 × 2 or more; got shape {array.shape}."
        )
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise ValueError(f"{name} must be finite; entry ({i}, {j}) is {array[i, j]}.")
    asymmetry = np.abs(array - array.T)
    if asymmetry.max() > rounding_of(matrix) * np.abs(array).max():
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise ValueError(
            f"{name} is not symmetric: entry ({i}, {j}) is {array[i, j]:g} and entry "
            f"({j}, {i}) is {array[j, i]:g}."
        )
    return symmetrize(array)


def check_entries(variogram: ArrayLike) -> Floats:
    """Return a copy of a symmetric, non-negative matrix with a zero diagonal."""
    gamma = check_symmetric(variogram, "variogram")
    rounding = rounding_of(variogram) * np.abs(gamma).max()
    if np.abs(np.diag(gamma)).max() > rounding:
        raise ValueError(
            "variogram must have a zero diagonal. For a covariance or χ matrix, see "
            "covariance_to_variogram and chi_to_variogram."
        )
    if gamma.min() < -rounding:
        raise ValueError(
            f"variogram has a negative entry ({gamma.min():g}), so it is not "
            "conditionally negative definite. nearest_variogram gives one that is."
        )
    np.fill_diagonal(gamma, 0)
    return np.maximum(gamma, 0)


def check_variogram(variogram: ArrayLike, *, allow_singular: bool = False) -> Floats:
    """Return a copy of a valid variogram, or raise with the reason it is not one."""
    gamma = check_entries(variogram)
    eigenvalues = np.linalg.eigvalsh(deflate(-gamma / 2))
    lowest = -rounding_of(variogram) if allow_singular else SINGULAR
    if eigenvalues[0] < lowest * eigenvalues[-1] or not (allow_singular or gamma.any()):
        negative = eigenvalues[0] < -ROUNDING * eigenvalues[-1]
        fault = "has a negative eigenvalue" if negative else "is singular"
        raise ValueError(
            f"variogram is not conditionally negative definite: its covariance "
            f"{fault}. skvario.geometry.nearest_variogram gives one that is."
        )
    return gamma


def is_variogram(variogram: ArrayLike, *, allow_singular: bool = False) -> bool:
    """Tell whether a matrix is a valid Hüsler–Reiss parameter.

    It must be symmetric, zero on the diagonal and conditionally negative definite:
    xᵀΓx < 0 for every x ≠ 0 that sums to zero. The answer does not depend on its
    scale.

    Parameters
    ----------
    variogram : array-like
        The matrix to test.
    allow_singular : bool, default=False
        Accept xᵀΓx = 0 too.

    Returns
    -------
    bool

    See Also
    --------
    nearest_variogram : Mends a matrix that is not valid.

    Examples
    --------
    >>> from skvario.geometry import is_variogram
    >>> is_variogram([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
    True
    >>> is_variogram([[0, 1, 9], [1, 0, 1], [9, 1, 0]])
    False
    """
    try:
        check_variogram(variogram, allow_singular=allow_singular)
    except ValueError:
        return False
    return True


def _reflect(matrix: Floats) -> Floats:
    """Apply, on both sides, the reflection that takes 1 to the first axis."""
    d = len(matrix)
    normal = np.ones(d)
    normal[0] += np.sqrt(d)
    normal *= np.sqrt(2) / np.linalg.norm(normal)
    half = matrix - np.outer(normal, normal @ matrix)
    return half - np.outer(half @ normal, normal)


def deflate(matrix: Floats) -> Floats:
    """Write a matrix in an orthonormal basis of the vectors that sum to zero.

    The result has one row and column fewer. It spares us telling the eigenvalue that
    is zero by construction from those that are merely small.
    """
    return _reflect(matrix)[1:, 1:]


def inflate(matrix: ArrayLike) -> Floats:
    """Undo `deflate`: return the symmetric matrix with zero row sums."""
    return symmetrize(_reflect(np.pad(matrix, (1, 0))))
