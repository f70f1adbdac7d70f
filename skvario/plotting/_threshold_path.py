"""The estimate against the threshold."""

from collections.abc import Sequence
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
    LINE_STYLES,
    add_legend,
    get_axes,
    get_labels,
    next_color,
    set_quantile_axis,
)

_MOST_NAMED, _MOST_DRAWN = 10, 300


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
        matrices = path.empirical_chi if chi else path.variograms
        d = matrices.shape[1]
        labels = get_labels(path.feature_names, d)
        shown = np.ones((d, d), dtype=bool)
        if pairs is not None:
            shown = to_adjacency(pairs, d, path.feature_names)
        i, j = to_edges(shown).T
        quantiles, values = path.quantiles[order], matrices[order][:, i, j]

        self.ax_ = ax = get_axes(ax, (8, 4.8))
        self.figure_ = ax.figure
        if pairs is not None or len(i) <= _MOST_NAMED:
            lines = ax.plot(quantiles, values, marker=".")
            for k, line in enumerate(lines, len(ax.lines) - len(lines)):
                style, color = divmod(k, len(COLORS))
                line.set(color=COLORS[color], ls=LINE_STYLES[style % len(LINE_STYLES)])
            names = [f"{labels[a]} – {labels[b]}" for a, b in zip(i, j, strict=True)]
        else:
            some = values[:, :: -(-len(i) // _MOST_DRAWN)]
            low, median, high = np.quantile(values, [0.1, 0.5, 0.9], axis=1)
            main = next_color(ax)
            lines = [
                ax.plot(quantiles, some, color="0.6", linewidth=0.5, alpha=0.4)[0],
                ax.plot(quantiles, median, "o-", color=main)[0],
                ax.plot(quantiles, np.c_[low, high], "--", color=main)[0],
            ]
            names = [f"{some.shape[1]:,} of {len(i):,} pairs", "median", "10% and 90%"]
        add_legend(ax, lines, names)
        set_quantile_axis(ax, quantiles)
        ax.set_ylabel("Empirical χ" if chi else "Variogram Γ")
        ax.set_ylim(0, 1 if chi else None)
        counts = dict(zip(path.quantiles, path.n_exceedances, strict=True))
        ticks, top = ax.get_xticks(), ax.twiny()
        top.set(xscale="logit", xlabel="Rows with an exceedance")
        top.set_xticks(ticks, [counts[q] for q in ticks], size=8)
        top.set_xlim(ax.get_xlim())
        top.minorticks_off()
        self.figure_.sca(ax)
        return self
