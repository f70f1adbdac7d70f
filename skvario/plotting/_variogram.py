"""A heat map of a variogram."""

from math import ceil
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import leaves_list, linkage

from skvario._utils.params import check_option
from skvario._utils.typing import Names
from skvario._utils.wrappers import feature_names, fitted_step
from skvario.geometry import check_entries, to_pairs, variogram_to_chi
from skvario.plotting._style import (
    PLAIN,
    get_axes,
    get_labels,
    read_matrices,
    square_side,
)

#: By default, the values are written in the cells for up to so many columns.
MAX_ANNOTATED = 12
#: Turning each branch of a clustering to its best side takes cubic time.
MAX_TURNED = 600
#: Each kind's title, the label of its colour bar, its colours, and its greatest value.
KINDS = {
    "variogram": (
        "Extremal variogram Γ",
        "Γ (lower is more dependent)",
        "viridis",
        None,
    ),
    "chi": ("Tail dependence χ", "χ (higher is more dependent)", "viridis_r", 1),
}
#: Of the 72 points in an inch of the axes, the labels and margins leave about so many.
AXES_POINTS = 54
#: A cell of fewer points has no room for a label of its own.
MIN_CELL = 5.2
#: The weights of red, green and blue in a colour's lightness.
LUMA = 0.3, 0.59, 0.11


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
        self.feature_names, (read,) = read_matrices(feature_names, variogram=variogram)
        self.variogram = check_entries(read)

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
        title, label, colors, vmax = KINDS[check_option(kind, "kind", KINDS)]
        d, chi = len(self.variogram), variogram_to_chi(self.variogram)
        self.order_ = np.arange(d)
        if order is not None:
            check_option(order, "order, unless None,", ("cluster",))
            turned = d <= MAX_TURNED
            tree = linkage(1 - to_pairs(chi), "average", optimal_ordering=turned)
            self.order_ = leaves_list(tree)
        values = chi if kind == "chi" else self.variogram
        values = values[np.ix_(self.order_, self.order_)]
        side = square_side(d)
        self.ax_ = ax = get_axes(ax, (side + 1.2, side))
        self.figure_ = ax.figure
        self.image_ = ax.imshow(values, cmap=cmap or colors, vmin=0, vmax=vmax)
        _name_columns(ax, np.take(get_labels(self.feature_names, d), self.order_))
        ax.set_title(title)
        if colorbar:
            self.figure_.colorbar(self.image_, ax=ax, shrink=0.8, label=label)
        if d <= MAX_ANNOTATED if annotate is None else annotate:
            style = {"ha": "center", "va": "center", "size": min(10, 85 / d)}
            for (i, j), value in np.ndenumerate(values):
                *rgb, _ = self.image_.to_rgba(value)
                color = "k" if np.dot(rgb, LUMA) > 0.5 else "w"
                ax.text(j, i, f"{value:.2f}", color=color, **style)
        return self


def _name_columns(ax: Any, labels: Any) -> None:
    """Name all columns if small type allows it; or else a few, with room."""
    d = labels.size
    cell = AXES_POINTS * min(ax.bbox.size) / ax.figure.dpi / d  # in points
    step, size = 1, np.clip(cell, 6, 10)
    if cell < MIN_CELL:
        step, size = ceil(14 / cell), 8
        ax.set_xlabel(f"{d:,} columns, of which one in {step} is named")
    ticks, shown = range(0, d, step), labels[::step]
    rotation = 90 if max(map(len, shown)) * shown.size > 40 else 0
    ax.set_xticks(ticks, shown, rotation=rotation, size=size, **PLAIN)
    ax.set_yticks(ticks, shown, size=size, **PLAIN)
