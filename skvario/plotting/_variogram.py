"""A heat map of a variogram."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.params import check_option
from skvario._utils.typing import Names
from skvario._utils.wrappers import feature_names, fitted_step
from skvario.geometry import check_entries, variogram_to_chi
from skvario.plotting._style import PLAIN, get_axes, get_labels, read_matrices

_MOST_ANNOTATED, _MOST_LABELS = 12, 80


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
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from skvario.datasets import make_variogram
    >>> from skvario.plotting import VariogramDisplay
    >>> display = VariogramDisplay(make_variogram(5, random_state=0)).plot(kind="chi")
    """

    def __init__(self, variogram: ArrayLike, feature_names: Names = None) -> None:
        self.feature_names, (matrix,) = read_matrices(
            feature_names, variogram=variogram
        )
        self.variogram = check_entries(matrix)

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

        Returns
        -------
        self
        """
        chi = check_option(kind, "kind", ("variogram", "chi")) == "chi"
        values = variogram_to_chi(self.variogram) if chi else self.variogram
        d = len(values)
        labels = get_labels(self.feature_names, d)
        side = float(np.clip(3.5 + d / 9, 5, 11))
        self.ax_ = ax = get_axes(ax, (side + 1.2, side))
        self.figure_ = ax.figure
        self.image_ = ax.imshow(
            values,
            cmap=cmap or ("viridis_r" if chi else "viridis"),
            vmin=0,
            vmax=1 if chi else None,
            interpolation="nearest",
        )
        step = -(-d // _MOST_LABELS)
        ticks, text = range(0, d, step), {"fontsize": 10 if d <= 25 else 7, **PLAIN}
        upright = max(map(len, labels)) * len(ticks) > 40
        ax.set_xticks(ticks, labels[::step], rotation=90 * upright, **text)
        ax.set_yticks(ticks, labels[::step], **text)
        ax.set_title("Tail dependence χ" if chi else "Extremal variogram Γ")
        if colorbar:
            label = "χ (higher" if chi else "Γ (lower"
            self.figure_.colorbar(
                self.image_, ax=ax, shrink=0.8, label=f"{label} is more dependent)"
            )
        if d <= _MOST_ANNOTATED if annotate is None else annotate:
            light = self.image_.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11] > 0.5
            for (i, j), value in np.ndenumerate(values):
                style = {"color": "k" if light[i, j] else "w", "size": min(10, 85 / d)}
                ax.text(j, i, f"{value:.2f}", ha="center", va="center", **style)
        return self
