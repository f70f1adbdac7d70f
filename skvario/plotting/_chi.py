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
from skvario.plotting._style import (
    COLORS,
    MARKERS,
    add_legend,
    get_axes,
    get_labels,
    read_matrices,
)

_N_NAMED, _MOST_JOINED, _TOP_ROWS = 3, 50, 15
# More pairs than this would hide one another, and are grouped in bins of this width.
_MOST_DRAWN, _BIN = 1000, 0.05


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
            shares = np.geomspace(lowest, min(_TOP_ROWS / rows, lowest / 2), 3)
            quantile = [1 - float(f"{share:.2g}") for share in shares]
        *lower, top = sorted(check_fractions(quantile, "quantile"))
        levels = {q: empirical_chi(table, q) for q in lower}
        chi, names = empirical_chi(table, top), feature_names(estimator)
        return cls(fitted, chi, names, top, lower_levels=levels).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the pairs on `ax`, by default a new figure."""
        labels = get_labels(self.feature_names, len(self.fitted))
        i, j = np.triu_indices(len(labels), 1)
        x, y = self.empirical[i, j], self.fitted[i, j]
        self.ax_ = ax = get_axes(ax, (5.5, 5.5))
        self.figure_ = ax.figure
        ax.axline((0, 0), slope=1, color="0.5", linewidth=1, zorder=0)
        levels = self.lower_levels | {self.quantile or 0: self.empirical}
        xs = np.array([chi[i, j] for chi in levels.values()])
        size, alpha = (9, 0.35) if 100 < len(x) <= _MOST_DRAWN else (30, 0.9)
        if len(x) <= _MOST_JOINED:
            ax.plot(xs, np.tile(y, (len(xs), 1)), color="0.8", linewidth=0.8, zorder=0)
        bins = []  # the pairs in each bin of χ that has any, from the lowest up
        if len(x) > _MOST_DRAWN:
            steps = y // _BIN
            bins = [np.flatnonzero(steps == k) for k in np.unique(steps)]
        blues = require("matplotlib", "plot").colormaps["Blues"]
        shades = map(blues, np.linspace(0.9, 0.35, len(xs))[::-1])
        keys = {}
        for q, values, color in zip(levels, xs, shades, strict=True):
            points = np.c_[values, y]
            if bins:
                points = np.array([points[pairs].mean(axis=0) for pairs in bins])
                ax.plot(*points.T, color=color, linewidth=1.2)
            self.scatter_ = ax.scatter(*points.T, size, color=color, alpha=alpha, lw=0)
            keys[f"{q:.4g}: {values.mean():.2f}"] = ax.scatter([], [], 30, color=color)
        if bins:
            ends = np.transpose([np.quantile(x[pairs], [0.1, 0.9]) for pairs in bins])
            band = {"color": blues(0.9), "alpha": 0.15, "lw": 0, "zorder": 0}
            keys["80% of pairs"] = ax.fill_betweenx(points[:, 1], *ends, **band)
        if len(keys) > 1:
            title = f"Mean χ by quantile\n(fitted: {y.mean():.2f})"
            handles = list(keys.values())
            add_legend(ax, handles, [*keys], title=title, loc="upper left", fontsize=8)
            ax.add_artist(ax.get_legend())

        # The names stand in a corner that a fit near the diagonal leaves empty.
        worst = np.argsort(-np.abs(x - y))[:_N_NAMED]
        rings = [
            ax.scatter(x[k], y[k], 110, marker=marker, fc="none", ec=COLORS[1])
            for k, marker in zip(worst, MARKERS, strict=False)
        ]
        names = [f"{labels[i[k]]} – {labels[j[k]]}" for k in worst]
        taken = ((x[worst] > 0.5) & (y[worst] < 0.25)).any()
        corner = "center right" if taken else "lower right"
        add_legend(ax, rings, names, title="Furthest off", loc=corner, fontsize=8)
        xlabel = "Empirical χ"
        if self.quantile is not None and not self.lower_levels:
            xlabel += f" at quantile {self.quantile:.3g}"
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel=xlabel, ylabel="Fitted χ")
        return self
