"""Tail dependence against distance."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.special import sindg

from skvario._utils.params import check_count
from skvario._utils.typing import Floats, Ints
from skvario._utils.wrappers import demand, fitted_step
from skvario.geometry import to_pairs
from skvario.plotting._style import (
    BAND,
    BLUE,
    COLORS,
    DOT,
    RED,
    add_legend,
    get_axes,
    label_axes,
    next_color,
    read_matrices,
    summarise_bins,
)
from skvario.spatial import pair_chi

#: By default, more pairs than this are put in so many bins.
MAX_PAIRS, N_BINS = 500, 20
#: The nearest bins hold at least so many pairs.
MIN_IN_BIN = 10


class DistanceDisplay:
    """Each pair's χ against its distance, with the fitted curve.

    Where pairs are many they are binned, into a mean and a band that holds 80%.

    Parameters
    ----------
    distances, chi : array-like of shape (n_features, n_features)
        The distance and the χ of each pair.
    curve : callable, default=None
        Gives the fitted χ at an array of distances.
    distance_label, curve_label : str
        For the axis and the key.

    Attributes
    ----------
    scatter_ : matplotlib PathCollection
        The pairs, or the means of the bins.
    line_ : matplotlib Line2D or None
        The curve.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.spatial.SpatialVariogram : Fits the curve.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.models import HuslerReiss
    >>> from skvario.plotting import DistanceDisplay
    >>> from skvario.spatial import SpatialVariogram
    >>> km = np.array([0, 5, 15, 30, 60])
    >>> X = HuslerReiss(abs(km[:, None] - km) / 10).sample_max_stable(500, 0)
    >>> display = DistanceDisplay.from_estimator(SpatialVariogram(km).fit(X))
    """

    def __init__(
        self,
        distances: ArrayLike,
        chi: ArrayLike,
        curve: Callable[[Floats], Floats] | None = None,
        *,
        distance_label: str = "Distance",
        curve_label: str = "fitted",
    ) -> None:
        _, (self.distances, self.chi) = read_matrices(
            None, distances=distances, chi=chi
        )
        self.curve = curve
        self.distance_label = distance_label
        self.curve_label = curve_label

    @classmethod
    def from_estimator(cls, estimator: Any, **plot_options: Any) -> Self:
        """Draw a fitted `SpatialVariogram`, with the options of `plot`.

        The pairs are those that the curve was fitted to. Under anisotropy, distances
        across the long axis are stretched, so that one curve serves all directions.
        """
        fit = demand(estimator, "chi_at", "a SpatialVariogram", "coordinates")
        distances, axis, unit = fit.distances_, "Distance", ""
        if fit.metric == "haversine":
            axis, unit = "Distance (km)", " km"
        if fit.ratio_ > 1:
            axis += f" along {fit.angle_:.0f}°; across it, times {fit.ratio_:.2f}"
        scale = float(f"{fit.range_:.3g}")
        key = f"fitted: range {scale:g}{unit}, smoothness {fit.smoothness_:.2f}"
        if fit.nugget:
            key += f", nugget {fit.nugget_:.2f}"
        chi = squareform(pair_chi(fitted_step(fit.estimator_))) + np.eye(len(distances))
        display = cls(distances, chi, fit.chi_at, distance_label=axis, curve_label=key)
        return display.plot(**plot_options)

    def plot(self, ax: Any = None, *, n_bins: int | None = None) -> Self:
        """Draw the pairs and the curve.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        n_bins : int, default=None
            The number of bins, or 0 to show every pair. By default there are 20 if
            there are more than 500 pairs.

        Returns
        -------
        self
        """
        x, y = to_pairs(self.distances), to_pairs(self.chi)
        n_pairs, farthest = len(x), x.max()
        if n_bins is None:
            n_bins = N_BINS if n_pairs > MAX_PAIRS else 0
        n_bins = check_count(n_bins, "n_bins", 0)
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        dots, line = BLUE, RED
        if ax.lines:  # a further fit on the same axes takes one further colour
            dots = line = next_color(ax, COLORS[2:])
        if n_bins and np.ptp(x):
            x, y, low, high = summarise_bins(_bins(x, n_bins), x, y)
            self.scatter_ = ax.scatter(x, y, DOT, dots, zorder=3)
            band = ax.fill_between(x, low, high, color=dots, **BAND)
            keys = {f"means of {n_pairs:,} pairs": self.scatter_, "80% of pairs": band}
        else:
            size, alpha = (DOT, 0.9) if n_pairs <= 100 else (10, 0.45)
            self.scatter_ = ax.scatter(x, y, size, dots, alpha=alpha, lw=0)
            keys, low = {"a pair": self.scatter_}, y
        self.line_ = None
        if self.curve is not None:
            along = farthest * np.linspace(0, 1, 200) ** 2
            (self.line_,) = ax.plot(along, self.curve(along), color=line, lw=2)
            keys[self.curve_label] = self.line_
        ax.axhline(0, color="0.6", lw=1, zorder=0)
        ax.set(xlim=(0, 1.02 * farthest), ylim=(min(low.min() - 0.02, 0), 1))
        label_axes(ax, self.distance_label, "Tail dependence χ")
        add_legend(ax, keys.values(), keys, loc="best", fontsize="small")
        return self


def _bins(distances: Floats, n_bins: int) -> Ints:
    """Return each pair's bin. Near pairs matter most, so their bins hold fewer."""
    k = np.arange(1, n_bins)
    even = k / n_bins
    least = np.minimum(MIN_IN_BIN * k / len(distances), even)
    shares = np.maximum(sindg(90 * even) ** 2.5, least)
    return np.digitize(distances, np.quantile(distances, shares, method="nearest"))
