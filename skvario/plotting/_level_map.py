"""A map of a return level, and of how sure it is."""

from typing import Any, Self

import numpy as np

from skvario._tables import column_range
from skvario._utils.messages import no_data_warnings
from skvario.plotting._style import map_aspect, new_figure
from skvario.spatial import RegionalGEV, fitted_sites


class LevelMapDisplay:
    """A return level on a map, with the width of its interval beside it.

    Parameters
    ----------
    layers : list of ndarray of shape (4, n_places) or (4, n_rows, n_columns)
        The x, y, level and width of dots or of a grid. The last has the gauges.
    years : float
        The return period.
    axes : pair of str, default=()
        The names of x and y.
    confidence_level : float, default=0.95
        That of the interval.

    Attributes
    ----------
    axes_ : pair of matplotlib Axes
        Those of the level, and of the width.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.spatial.RegionalGEV : Gives the levels.
    """

    def __init__(
        self,
        layers: list[Any],
        years: float,
        axes: Any = (),
        confidence_level: float = 0.95,
    ) -> None:
        self.layers = layers
        self.years = years
        self.axes = axes
        self.confidence_level = confidence_level

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        years: float = 100,
        *,
        at: Any = None,
        confidence_level: float = 0.95,
        **options: Any,
    ) -> Self:
        """Draw a `RegionalGEV`'s gauges, over any places `at`; see `plot` for more."""
        if not isinstance(estimator, RegionalGEV):
            raise ValueError(f"estimator must be a RegionalGEV; got {estimator!r:.60}.")
        layers = []
        for places in [None] if at is None else [at, None]:
            level = estimator.return_level(float(years), at=places)
            with no_data_warnings():  # the level has given them
                low, high = estimator.level_interval(years, confidence_level, at=places)
            sites = fitted_sites(estimator, places)
            x, y, *_ = sites.points.T
            found = x, y, np.ravel(level), np.ravel(high - low)
            layers.append(np.reshape(found, (4, *level.shape)))
        return cls(layers, years, sites.axes, confidence_level).plot(**options)

    def plot(self, ax: Any = None, unit: str = "", **style: Any) -> Self:
        """Draw on a pair of axes, with the data's `unit`. `style` may have a `cmap`."""
        if ax is None:
            ax = new_figure((11, 5.5), "compressed").subplots(1, 2)
        self.axes_, self.figure_ = ax, ax[0].figure
        xlabel, ylabel, *_ = self.axes or ("x", "y")
        xs, ys, levels, widths = zip(*self.layers, strict=True)
        aspect = map_aspect(ys[0].mean()) if ylabel == "latitude" else 1
        interval = f"Width of its {100 * self.confidence_level:g}% interval"
        maps = (
            (levels, f"{self.years:g}-year level", "viridis"),
            (widths, interval, "magma_r"),
        )
        for panel, (layers, title, cmap) in zip(ax, maps, strict=True):
            low, high = column_range(np.concatenate(layers, axis=None))
            norm = "log" if high > 20 * low > 0 else "linear"
            colors = {"cmap": cmap, "norm": norm, "vmin": low, "vmax": high, **style}
            for x, y, layer in zip(xs, ys, layers, strict=True):
                if layer.ndim == 2:
                    drawn = panel.pcolormesh(x, y, layer, **colors)
                else:
                    edge = {"ec": "k", "lw": 0.7 if layer is layers[-1] else 0}
                    drawn = panel.scatter(x, y, 28, layer, **edge | colors)
            self.figure_.colorbar(drawn, ax=panel, label=unit)
            panel.set(title=title, xlabel=xlabel, ylabel=ylabel, aspect=aspect)
        return self
