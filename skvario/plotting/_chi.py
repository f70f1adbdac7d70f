"""Fitted against empirical tail dependence."""

from calendar import month_abbr
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skvario._tables import validate_table
from skvario._time import MONTHS
from skvario._utils.extras import require
from skvario._utils.floats import count_values
from skvario._utils.params import check_fractions
from skvario._utils.typing import Floats, Names, Table
from skvario._utils.wrappers import feature_names, fitted_step, innermost, reach
from skvario.estimators import empirical_chi
from skvario.geometry import to_pairs
from skvario.inspection import rising_quantiles
from skvario.plotting._style import (
    BAND,
    BLUE,
    DOT,
    MARKERS,
    PLAIN,
    RED,
    add_legend,
    get_axes,
    get_pair_labels,
    label_axes,
    read_matrices,
    summarise_bins,
)
from skvario.regression import ConditionalVariogram, profile_chi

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
            rows = np.median(count_values(table.values))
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
        binned, size, alpha = fitted.size > MAX_PAIRS, DOT, 0.9
        if fitted.size <= FEW_PAIRS:
            ax.plot(*np.broadcast_arrays(empirical, fitted), c="0.8", lw=1, zorder=0)
        elif not binned:
            size, alpha = 9, 0.35
        blues = require("matplotlib", "plot").colormaps["Blues"]
        shades = blues(np.linspace(0.9, 0.35, len(levels)))[::-1]
        for q, x, color in zip(levels, empirical, shades, strict=True):
            ax.scatter([], [], DOT, color=color, label=f"{q:.4g}: {x.mean():.2f}")
            y = fitted
            if binned:
                y, x, low, high = summarise_bins(fitted // BIN_WIDTH, fitted, x)
                ax.plot(x, y, color=color, lw=1)
            self.scatter_ = ax.scatter(x, y, size, color=color, alpha=alpha, lw=0)
        if binned:
            ax.fill_betweenx(y, low, high, fc=color, label="80% of pairs", **BAND)
        if binned or self.lower_levels:
            title = f"Mean χ by quantile\n(fitted: {fitted.mean():.2f})"
            legend = add_legend(ax, title=title, loc="upper left", fontsize="small")
            ax.add_artist(legend)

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
        add_legend(ax, rings, names, title="Furthest off", loc=corner, fontsize="small")


class ConditionalChiDisplay:
    """χ against one covariate or the season: the fit, its band, and counts in bins.

    The curve is the mean χ of all pairs, or that of one, while the other conditions
    vary as they do in the record. Its band allows for the error of the curve that the
    pairs share, and roughly for that of the overall χ. A point is χ counted among the
    rows of one bin. It follows any other covariate that goes with this one, and where
    dependence fades, a count at a lower level lies above the curve.

    Parameters
    ----------
    x, chi : ndarray of shape (n_points,)
        The curve. The season is a part of the year, from 0 to 1.
    band : ndarray of shape (2, n_points)
        Its lower and upper end.
    bin_x, counted : ndarray of shape (n_bins,)
        The middle of each bin, and the χ that was counted in it.
    quantile : float
        The level of those counts.
    name : label
        What `x` is.
    classes : list of str, default=None
        Those of a category, which `x` numbers from 0.

    Attributes
    ----------
    line_, points_ : matplotlib Line2D
        The curve and the counts.
    band_ : matplotlib Collection
        The band, or a bar for each class.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.regression.ConditionalVariogram : Fits the curve.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.plotting import ConditionalChiDisplay
    >>> from skvario.regression import ConditionalVariogram
    >>> rng = np.random.default_rng(0)
    >>> calm = rng.uniform(0.3, 1, (2000, 1))
    >>> X = np.c_[calm, rng.gumbel(size=(2000, 1)) + rng.normal(0, calm, (2000, 3))]
    >>> moving = ConditionalVariogram(covariates=[0]).fit(X)
    >>> display = ConditionalChiDisplay.from_estimator(moving, X)
    """

    def __init__(
        self,
        x: Floats,
        chi: Floats,
        band: Floats,
        bin_x: Floats,
        counted: Floats,
        quantile: float,
        name: Any,
        classes: list[str] | None = None,
    ) -> None:
        self.x, self.chi, self.band = x, chi, band
        self.bin_x, self.counted, self.quantile = bin_x, counted, quantile
        self.name, self.classes = name, classes

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        against: Any = None,
        *,
        pair: Sequence[Any] | None = None,
        n_bins: int = 8,
        quantile: float | None = None,
        confidence_level: float = 0.95,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted `ConditionalVariogram`, or a pipeline or search that has one.

        Parameters
        ----------
        estimator : estimator
            The fit.
        X : array-like of shape (n_samples, n_features)
            The rows to count, in the form that `fit` took.
        against : label, "season" or "trend", default=None
            By default the first covariate, or else the season.
        pair : two labels or indices, default=None
            By default χ is averaged over all pairs.
        n_bins : int, default=8
            How many equally full bins a number has. Months and classes are their own.
        quantile : float, default=None
            The level of the counts; by default 0.99, or less in a short record.
        confidence_level : float, default=0.95
            That of the band.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ConditionalChiDisplay
        """
        wanted = "estimator must be a ConditionalVariogram, or hold one"
        fit, seen = reach(estimator, X, ConditionalVariogram, wanted)
        check_is_fitted(fit)
        options = against, pair, n_bins, quantile, confidence_level
        return cls(**profile_chi(fit, seen, *options)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`; by default in a new figure."""
        self.ax_ = ax = get_axes(ax)
        self.figure_, style = ax.figure, {"color": BLUE, **BAND}
        if self.classes:
            self.band_ = ax.vlines(self.x, *self.band, **{**style, "lw": 16})
            ax.set_xticks(self.x, self.classes, **PLAIN)
            ax.set_xmargin(1 / len(self.x))
        else:
            self.band_ = ax.fill_between(self.x, *self.band, **style)
        (self.line_,) = ax.plot(
            self.x, self.chi, "s" if self.classes else "-", color=BLUE
        )
        (self.points_,) = ax.plot(self.bin_x, self.counted, "o", color=RED)
        if self.name == "season" and not self.classes:
            limits = ax.get_xlim()
            ax.set_xticks(MONTHS.cumsum() - MONTHS / 2, month_abbr[1:])
            ax.set_xlim(limits)
        label_axes(
            ax, "year" if self.name == "trend" else str(self.name), "Tail dependence χ"
        )
        labels = "fitted", f"counted at q = {self.quantile:.3g}"
        add_legend(ax, [(self.band_, self.line_), self.points_], labels)
        return self
