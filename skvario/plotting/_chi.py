"""Fitted against empirical tail dependence."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import validate_table
from skvario._utils.extras import require
from skvario._utils.params import check_fractions
from skvario._utils.typing import Names, Table
from skvario._utils.wrappers import feature_names, fitted_step, innermost
from skvario.estimators import empirical_chi
from skvario.geometry import to_pairs
from skvario.inspection import rising_quantiles
from skvario.plotting._style import (
    MARKERS,
    RED,
    add_legend,
    get_axes,
    get_pair_labels,
    read_matrices,
    summarise_bins,
)

#: So many of the worst pairs are named.
N_NAMED = 3
#: By default, the highest level leaves so many rows of a column above it.
TOP_ROWS = 15
#: Up to so many pairs have large points, and a line that joins their levels.
FEW_PAIRS = 50
#: More pairs than this would hide one another, and are grouped in bins of this width.
MAX_PAIRS, BIN_WIDTH = 1000, 0.05


class ChiDisplay:
    """Each pair's fitted χ against its empirical χ; the three worst pairs are named.

    The empirical χ is shown at several levels, darker the higher. A low level flatters
    every fit, for even independent columns have 1 − q there. Look at where the points
    go: if they pass the diagonal and keep moving left, the columns are asymptotically
    independent, and the fit promises too much.

    Beyond 1000 pairs, or 45 columns, a point is the mean of the pairs that have about
    the same fitted χ, and a band holds the middle 80% of them at the highest level.

    Parameters
    ----------
    fitted, empirical : array-like of shape (n_features, n_features)
        The two χ matrices.
    feature_names : sequence of str, default=None
        The labels; by default the indices.
    quantile : float, default=None
        The level of the empirical values, for the axis label.
    lower_levels : dict, default=None
        Empirical χ matrices at lower levels, by their quantile.

    Attributes
    ----------
    scatter_ : matplotlib PathCollection
        The points of the highest level: pairs, or means of pairs.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.estimators.empirical_chi : The empirical χ as a matrix.

    Examples
    --------
    >>> from skvario import VVariogramCV
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import ChiDisplay
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> display = ChiDisplay.from_estimator(VVariogramCV().fit(X), X)
    """

    def __init__(
        self,
        fitted: ArrayLike,
        empirical: ArrayLike,
        feature_names: Names = None,
        quantile: float | None = None,
        *,
        lower_levels: Mapping[float, ArrayLike] | None = None,
    ) -> None:
        names, read = read_matrices(feature_names, fitted=fitted, empirical=empirical)
        self.fitted, self.empirical = read
        self.feature_names = names
        self.quantile = quantile
        self.lower_levels = {}
        for q, chi in sorted((lower_levels or {}).items()):
            _, (_, chi) = read_matrices(names, fitted=self.fitted, lower_levels=chi)
            self.lower_levels[q] = chi

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        quantile: float | Sequence[float] | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted estimator or pipeline with the rows of `X`.

        `X` is in the form that ``fit`` took. Its empirical χ is taken at `quantile`,
        which may be several. By default there are three, from the level of the
        estimator's score up to where 15 rows a column remain.
        """
        fitted = fitted_step(estimator).chi_
        step, seen = innermost(estimator, X)
        table = validate_table(step, seen, reset=False)
        if quantile is None:
            lowest = 1 - step.score_quantile_
            rows = np.median(np.isfinite(table.values).sum(axis=0))
            quantile = rising_quantiles(lowest, min(TOP_ROWS / rows, lowest / 2), 3)
        *lower, top = sorted(check_fractions(quantile, "quantile"))
        levels = {q: empirical_chi(table, q) for q in lower}
        chi, names = empirical_chi(table, top), feature_names(estimator)
        return cls(fitted, chi, names, top, lower_levels=levels).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the pairs on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax, (5.5, 5.5))
        self.figure_ = ax.figure
        ax.axline((0, 0), slope=1, color="0.5", linewidth=1, zorder=0)
        self._draw_levels(ax)
        self._name_worst(ax)
        xlabel = "Empirical χ"
        if self.quantile and not self.lower_levels:
            xlabel = f"Empirical χ at quantile {self.quantile:.3g}"
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel=xlabel, ylabel="Fitted χ")
        return self

    def _draw_levels(self, ax: Any) -> None:
        levels = {**self.lower_levels, self.quantile or 0: self.empirical}
        fitted, empirical = to_pairs(self.fitted), list(map(to_pairs, levels.values()))
        n_pairs, n_levels = len(fitted), len(levels)
        binned = n_pairs > MAX_PAIRS
        size, alpha = 30, 0.9
        if n_pairs <= FEW_PAIRS:
            ax.plot(empirical, [fitted] * n_levels, color="0.8", lw=0.8, zorder=0)
        elif not binned:
            size, alpha = 9, 0.35
        blues = require("matplotlib", "plot").colormaps["Blues"]
        shades = blues(np.linspace(0.9, 0.35, n_levels))[::-1]
        keys = {}
        for q, x, color in zip(levels, empirical, shades, strict=True):
            keys[f"{q:.4g}: {x.mean():.2f}"] = ax.scatter([], [], 30, color=color)
            y = fitted
            if binned:
                y, x, low, high = summarise_bins(fitted // BIN_WIDTH, fitted, x)
                ax.plot(x, y, color=color, linewidth=1.2)
            self.scatter_ = ax.scatter(x, y, size, color=color, alpha=alpha, lw=0)
        if binned:
            band = ax.fill_betweenx(y, low, high, fc=color, alpha=0.15, zorder=0)
            keys["80% of pairs"] = band
        if binned or self.lower_levels:
            title = f"Mean χ by quantile\n(fitted: {fitted.mean():.2f})"
            style = {"title": title, "loc": "upper left", "fontsize": 8}
            ax.add_artist(add_legend(ax, keys.values(), keys, **style))

    def _name_worst(self, ax: Any) -> None:
        d = len(self.fitted)
        pairs = np.transpose(np.triu_indices(d, 1))
        errors = to_pairs(np.abs(self.empirical - self.fitted))
        worst = pairs[np.argsort(-errors)[:N_NAMED]]
        rings, corner = [], "lower right"  # which a fit near the diagonal leaves empty
        for (i, j), marker in zip(worst, MARKERS, strict=False):
            x, y = self.empirical[i, j], self.fitted[i, j]
            rings.append(ax.scatter(x, y, 110, marker=marker, fc="none", ec=RED))
            if x > 0.5 and y < 0.25:
                corner = "center right"
        names = get_pair_labels(self.feature_names, d, worst)
        add_legend(ax, rings, names, title="Furthest off", loc=corner, fontsize=8)
