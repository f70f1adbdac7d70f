"""Fitted against empirical tail dependence."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import validate_table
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

_N_NAMED = 3


class ChiDisplay:
    """Each pair's fitted χ against its empirical χ; the three worst pairs are named.

    Empirical χ at a finite threshold tends to lie above its limit, the more so for
    weakly dependent pairs, so a good fit may well lie somewhat below the diagonal.

    Parameters
    ----------
    fitted, empirical : array-like of shape (n_features, n_features)
        The two χ matrices.
    feature_names : sequence of str, default=None
        The labels; by default the indices.
    quantile : float, default=None
        The level of the empirical values, for the axis label.

    Attributes
    ----------
    scatter_ : matplotlib PathCollection
        The points.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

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
    ) -> None:
        self.feature_names, (self.fitted, self.empirical) = read_matrices(
            feature_names, fitted=fitted, empirical=empirical
        )
        self.quantile = quantile

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Table, *, quantile: float | None = None, ax: Any = None
    ) -> Self:
        """Compare a fitted estimator or pipeline with the rows of `X`.

        `X` is in the form that ``fit`` took. Its empirical χ is taken at `quantile`,
        by default the level of the estimator's score.
        """
        fitted = fitted_step(estimator).chi_
        step, seen = innermost(estimator, X)
        table = validate_table(step, seen, reset=False)
        quantile = step.score_quantile_ if quantile is None else quantile
        empirical = empirical_chi(table, quantile)
        return cls(fitted, empirical, feature_names(estimator), quantile).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the pairs on `ax`, by default a new figure."""
        labels = get_labels(self.feature_names, len(self.fitted))
        i, j = np.triu_indices(len(labels), 1)
        x, y = self.empirical[i, j], self.fitted[i, j]
        self.ax_ = ax = get_axes(ax, (5.5, 5.5))
        self.figure_ = ax.figure
        ax.axline((0, 0), slope=1, color="0.5", linewidth=1, zorder=0)
        size, alpha = (30, 0.9) if len(x) <= 100 else (9, 0.35)
        self.scatter_ = ax.scatter(x, y, size, COLORS[0], alpha=alpha, linewidths=0)

        # The names stand in a corner that a fit near the diagonal leaves empty.
        worst = np.argsort(-np.abs(x - y))[:_N_NAMED]
        rings = [
            ax.scatter(x[k], y[k], 110, marker=marker, fc="none", ec=COLORS[1])
            for k, marker in zip(worst, MARKERS, strict=False)
        ]
        names = [f"{labels[i[k]]} – {labels[j[k]]}" for k in worst]
        add_legend(
            ax, rings, names, title="Furthest off", loc="lower right", fontsize=8
        )
        level = "" if self.quantile is None else f" at quantile {self.quantile:.3g}"
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", ylabel="Fitted χ")
        ax.set_xlabel(f"Empirical χ{level}")
        return self
