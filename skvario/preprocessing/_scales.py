"""The scales on which a threshold is subtracted."""

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

SCALES = ("exponential", "gumbel", "logistic")

#: Values this close to a threshold are on it. Ranks lie about 1/n apart.
ON_THRESHOLD = 1e-12

# Zero is −∞ on the scales that have no lower end.
EPSILON = np.finfo(np.float64).eps
# From here up, the three scales agree to the last bit.
SCALES_AGREE_FROM = 40.0


def to_scale(margins: Floats, scale: str) -> Floats:
    """Return T(1 − e^(−x)) for exponential margins x."""
    if scale == "exponential":
        return margins
    x = np.clip(margins, EPSILON, SCALES_AGREE_FROM, out=np.empty_like(margins))
    odds = np.expm1(x, out=x)
    if scale == "logistic":
        np.log(odds, out=x)
    else:  # −log u is log(1 + 1 / odds), which is exact in both tails
        np.log1p(np.reciprocal(odds, out=x), out=x)
        np.negative(np.log(x, out=x), out=x)
    np.copyto(x, margins, where=margins > SCALES_AGREE_FROM)
    return x


def from_scale(values: Floats, scale: str) -> Floats:
    """Invert `to_scale`."""
    if scale == "exponential":
        return values
    t = np.clip(values, -700, SCALES_AGREE_FROM)
    with np.errstate(over="ignore"):
        odds = np.exp(t) if scale == "logistic" else 1 / np.expm1(np.exp(-t))
    return np.where(values > SCALES_AGREE_FROM, values, np.log1p(odds))


def threshold_at(quantile: float, scale: str = "exponential") -> float:
    """Return T(quantile)."""
    return float(to_scale(np.array(-np.log1p(-quantile)), scale))


def subtract_threshold(
    margins: Floats, quantile: float, scale: str = "exponential"
) -> Floats:
    """Return T(u) − T(quantile), exactly 0 for a value on the threshold."""
    threshold = threshold_at(quantile, scale)
    # The rounding of `quantile` itself grows as it nears 1.
    tolerance = ON_THRESHOLD + EPSILON / (1 - quantile)
    order = "F" if margins.flags.f_contiguous else "C"
    flat = margins.ravel(order)  # type: ignore[arg-type]
    result = np.empty_like(flat)
    for part in blocks(flat.size, 4):
        excess = np.subtract(to_scale(flat[part], scale), threshold, out=result[part])
        excess[np.abs(excess) <= tolerance] = 0
    return result.reshape(margins.shape, order=order)  # type: ignore[call-overload]
