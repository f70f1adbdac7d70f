"""The estimate against the threshold."""

from collections.abc import Sequence
from itertools import cycle, islice, product
from math import ceil
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skvario._utils.params import check_option
from skvario._utils.typing import Table
from skvario.graph import to_adjacency, to_edges
from skvario.inspection import threshold_path
from skvario.plotting._style import (
    COLORS,
    DECILES,
    LINE_STYLES,
    add_legend,
    get_axes,
    get_pair_labels,
    next_color,
    set_quantile_axis,
)

#: So many pairs are named at most, and so many drawn.
MAX_NAMED, MAX_DRAWN = 10, 300


class ThresholdPathDisplay:
    """Each pair's estimate as the threshold rises, with the exceedance counts on top.

    Up to ten pairs are named. More are drawn in grey, under their median and deciles.

    Parameters
    ----------
    path : Bunch
        The result of `skvario.inspection.threshold_path`.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.inspection.threshold_path : The estimates behind the picture.

    Examples
    --------
    >>> from skvario import EnsembleVVariogram
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import ThresholdPathDisplay
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> display = ThresholdPathDisplay.from_estimator(EnsembleVVariogram("unit"), X)
    """

    def __init__(self, path: Bunch) -> None:
        self.path = path

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        quantiles: Sequence[float] | None = None,
        *,
        groups: ArrayLike | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        **plot_options: Any,
    ) -> Self:
        """Run `threshold_path` and draw it, with the options of `plot`."""
        path = threshold_path(
            estimator, X, quantiles, groups=groups, n_jobs=n_jobs, verbose=verbose
        )
        return cls(path).plot(**plot_options)

    def plot(
        self, ax: Any = None, *, kind: str = "variogram", pairs: Any = None
    ) -> Self:
        """Draw the path.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        kind : {"variogram", "chi"}, default="variogram"
            Show the estimate of Γ, or the empirical χ.
        pairs : sequence of pairs of indices or names, default=None
            The pairs to show; by default all.

        Returns
        -------
        self
        """
        chi = check_option(kind, "kind", ("variogram", "chi")) == "chi"
        path, order = self.path, np.argsort(self.path.quantiles)
        matrices, ylabel, ymax = path.variograms, "Variogram Γ", None
        if chi:
            matrices, ylabel, ymax = path.empirical_chi, "Empirical χ", 1
        _, _, d = matrices.shape
        chosen = pairs is not None
        shown = np.ones((d, d), dtype=bool)
        if chosen:
            shown = to_adjacency(pairs, d, path.feature_names)
        edges = to_edges(shown)
        quantiles, values = path.quantiles[order], matrices[order[:, None], *edges.T]
        n_pairs = len(edges)

        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        if chosen or n_pairs <= MAX_NAMED:
            styles = islice(cycle(product(LINE_STYLES, COLORS)), len(ax.lines), None)
            lines = ax.plot(quantiles, values, marker=".")
            for line, (line_style, color) in zip(lines, styles, strict=False):
                line.set(color=color, ls=line_style)
            names = get_pair_labels(path.feature_names, d, edges)
        else:
            median, *deciles = np.quantile(values, [0.5, *DECILES], axis=1)
            color = next_color(ax)
            some = values[:, :: ceil(n_pairs / MAX_DRAWN)]
            grey = ax.plot(quantiles, some, color="0.6", linewidth=0.5, alpha=0.4)
            (middle,) = ax.plot(quantiles, median, "o-", color=color)
            outer, _ = ax.plot(quantiles, np.transpose(deciles), "--", color=color)
            lines = [grey[0], middle, outer]
            names = [f"{len(grey):,} of {n_pairs:,} pairs", "median", "10% and 90%"]
        add_legend(ax, lines, names)
        set_quantile_axis(ax, quantiles)
        ax.set(ylabel=ylabel, ylim=(0, ymax))
        counts = dict(zip(path.quantiles, path.n_exceedances, strict=True))
        ticks, top = ax.get_xticks(), ax.twiny()
        top.set(xscale="logit", xlim=ax.get_xlim(), xlabel="Rows with an exceedance")
        top.set_xticks(ticks, [counts[q] for q in ticks], size="small")
        top.minorticks_off()
        self.figure_.sca(ax)
        return self
