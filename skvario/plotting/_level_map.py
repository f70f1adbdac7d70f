"""A map of a return level, and of how sure it is."""

from typing import Any, Self

import numpy as np

from skvario._utils.extras import require
from skvario._utils.messages import no_data_warnings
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
            x, y, *_ = (sites := fitted_sites(estimator, places)).points.T
            found = x, y, np.ravel(level), np.ravel(high - low)
            layers.append(np.reshape(found, (4, *level.shape)))
        return cls(layers, years, sites.axes, confidence_level).plot(**options)

    def plot(self, ax: Any = None, unit: str = "", **style: Any) -> Self:
        """Draw on a pair of axes, with the data's `unit`. `style` may have a `cmap`."""
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot")
            ax = pyplot.subplots(1, 2, figsize=(11, 5.5), layout="compressed")[1]
        self.axes_, self.figure_ = ax, ax[0].figure
        x, y, *_ = self.axes or ("x", "y")
        latitude = np.mean(self.layers[0][1]) if y == "latitude" else 0
        aspect = 1 / np.cos(np.radians(latitude))
        width = f"Width of its {100 * self.confidence_level:g}% interval"
        titles = f"{self.years:g}-year level", width
        for k, panel, cmap in zip((2, 3), ax, ("viridis", "magma_r"), strict=True):
            values = np.concatenate([layer[k].ravel() for layer in self.layers])
            low, high = np.nanmin(values), np.nanmax(values)
            norm = "log" if high > 20 * low > 0 else "linear"
            colors = {"cmap": cmap, "norm": norm, "vmin": low, "vmax": high} | style
            for layer in self.layers:
                if layer.ndim == 3:
                    drawn = panel.pcolormesh(*layer[[0, 1, k]], **colors)
                else:
                    edge = {"ec": "k", "lw": 0.7 * (layer is self.layers[-1])}
                    drawn = panel.scatter(*layer[:2], 28, layer[k], **edge | colors)
            self.figure_.colorbar(drawn, ax=panel, label=unit)
            panel.set(title=titles[k - 2], xlabel=x, ylabel=y, aspect=aspect)
        return self
