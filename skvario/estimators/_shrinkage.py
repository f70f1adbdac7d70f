"""Shrinking a variogram towards one whose pairs are all alike."""

from typing import Any

import numpy as np

from skvario._utils.params import is_auto, is_number
from skvario._utils.typing import Floats
from skvario.geometry import is_variogram, nearest_variogram, variogram_to_covariance


def check_shrinkage(shrinkage: Any) -> None:
    """Refuse anything but None, "auto" and a number from 0 to 1."""
    named = shrinkage is None or is_auto(shrinkage)
    if not (named or (is_number(shrinkage) and 0 <= shrinkage <= 1)):
        raise ValueError(
            f"shrinkage must be None, 'auto' or a number in [0, 1]; got {shrinkage!r}."
        )


def shrink(
    variogram: Floats, shrinkage: float | str | None, effective_rows: float
) -> tuple[Floats, float]:
    """Return (1 − s) Γ + s · mean(Γ) off the diagonal, and the intensity s."""
    if not shrinkage:
        return variogram, 0.0
    if not is_variogram(variogram, allow_singular=True):  # missing values can do this
        variogram = nearest_variogram(variogram)
    if isinstance(shrinkage, str):
        shrinkage = _oracle_intensity(variogram, effective_rows)
    d = len(variogram)
    target = (1 - np.eye(d)) * variogram.sum() / (d * (d - 1))
    return (1 - shrinkage) * variogram + shrinkage * target, float(shrinkage)


def _oracle_intensity(variogram: Floats, n: float) -> float:
    """Return the oracle approximating shrinkage of Chen and others (2010) for Σ.

    scikit-learn's `oas` wants the rows, where we have a weighted covariance in d − 1
    dimensions and the number of rows that it is worth. Like `oas`, this drops the
    published formula's two terms in 2/p, and so shrinks a little more for small p.
    """
    covariance, p = variogram_to_covariance(variogram), len(variogram) - 1
    squares, squared_trace = np.sum(covariance**2), np.trace(covariance) ** 2
    spread = (n + 1) * (squares - squared_trace / p)
    return 1.0 if spread <= 0 else float(min((squares + squared_trace) / spread, 1))
