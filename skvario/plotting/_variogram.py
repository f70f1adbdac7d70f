"""A heat map of a variogram."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import leaves_list, linkage

from skvario._utils.params import check_option
from skvario._utils.typing import Names
from skvario._utils.wrappers import feature_names, fitted_step
from skvario.geometry import check_entries, to_pairs, variogram_to_chi
from skvario.plotting._style import PLAIN, get_axes, get_labels, read_matrices

_MOST_ANNOTATED = 12
# Turning each branch of a clustering to its best side takes cubic time.
_MOST_TURNED = 600


class VariogramDisplay:
    """A labelled heat map of Γ or χ. In both, dark means strongly dependent.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        The matrix Γ.
    feature_names : sequence of str, default=None
        The labels; by default a data frame's columns, or the indices.

    Attributes
    ----------
    image_ : matplotlib AxesImage
        The heat map.
    order_ : ndarray of shape (n_features,)
        The indices of the columns, as they are shown.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    GraphDisplay : The dependence as a graph.

    Examples
    --------
    >>> from skvario.datasets import make_variogram
    >>> from skvario.plotting import VariogramDisplay
    >>> display = VariogramDisplay(make_variogram(5, random_state=0)).plot(kind="chi")
    """

    def __init__(self, variogram: ArrayLike, feature_names: Names = None) -> None:
        self.feature_names, read = read_matrices(feature_names, variogram=variogram)
        self.variogram = check_entries(read[0])

    @classmethod
    def from_estimator(cls, estimator: Any, **plot_options: Any) -> Self:
        """Draw a fitted estimator, pipeline or search, with the options of `plot`."""
        variogram = fitted_step(estimator).variogram_
        return cls(variogram, feature_names(estimator)).plot(**plot_options)

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str = "variogram",
        annotate: bool | None = None,
        cmap: Any = None,
        colorbar: bool = True,
        order: str | None = None,
    ) -> Self:
        """Draw the heat map.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        kind : {"variogram", "chi"}, default="variogram"
            Which matrix to show.
        annotate : bool, default=None
            Write the values in the cells; by default for up to 12 columns.
        cmap : str or Colormap, default=None
            The colours; by default viridis.
        colorbar : bool, default=True
            Draw a colour bar.
        order : "cluster" or None, default=None
            "cluster" puts dependent columns side by side, by average linkage on 1 − χ,
            so that groups show as blocks. None keeps their order.

        Returns
        -------
        self
        """
        chi = check_option(kind, "kind", ("variogram", "chi")) == "chi"
        d = len(self.variogram)
        self.order_ = np.arange(d)
        if order is not None:
            check_option(order, "order, unless None,", ("cluster",))
            apart = 1 - variogram_to_chi(to_pairs(self.variogram))
            tree = linkage(apart, "average", optimal_ordering=d <= _MOST_TURNED)
            self.order_ = leaves_list(tree)
        values = self.variogram[np.ix_(self.order_, self.order_)]
        values = variogram_to_chi(values) if chi else values
        labels = np.array(get_labels(self.feature_names, d))[self.order_].tolist()
        side = float(np.clip(3.5 + d / 9, 5, 11))
        self.ax_ = ax = get_axes(ax, (side + 1.2, side))
        self.figure_ = ax.figure
        points = 0.75 * 72 * min(ax.bbox.size) / ax.figure.dpi  # less the margins
        self.image_ = ax.imshow(
            values,
            cmap=cmap or ("viridis_r" if chi else "viridis"),
            vmin=0,
            vmax=1 if chi else None,
            interpolation="nearest" if d <= points else "antialiased",
        )
        # Small type if that gives every column its label; else a few, with room.
        size = float(np.clip(points / d, 6, 10))
        step = 1 if d * size <= 1.15 * points else int(np.ceil(d * 14 / points))
        ticks, text = range(0, d, step), {"fontsize": size if step == 1 else 8, **PLAIN}
        upright = max(map(len, labels)) * len(ticks) > 40
        ax.set_xticks(ticks, labels[::step], rotation=90 * upright, **text)
        ax.set_yticks(ticks, labels[::step], **text)
        if step > 1:
            ax.set_xlabel(f"{d:,} columns, of which one in {step} is named")
        ax.set_title("Tail dependence χ" if chi else "Extremal variogram Γ")
        if colorbar:
            label = f"{'χ (higher' if chi else 'Γ (lower'} is more dependent)"
            self.figure_.colorbar(self.image_, ax=ax, shrink=0.8, label=label)
        if d <= _MOST_ANNOTATED if annotate is None else annotate:
            light = self.image_.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11] > 0.5
            for (i, j), value in np.ndenumerate(values):
                style = {"color": "k" if light[i, j] else "w", "size": min(10, 85 / d)}
                ax.text(j, i, f"{value:.2f}", ha="center", va="center", **style)
        return self
