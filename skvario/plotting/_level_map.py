"""A map of a return level, and of how sure it is."""

from typing import Any, Self

import numpy as np

from skvario._tables import column_range
from skvario._utils.messages import no_data_warnings
from skvario._utils.params import check_positive
from skvario._utils.typing import Floats
from skvario._utils.wrappers import layers, transformers
from skvario.plotting._layout import label_map, map_aspect, middle_longitude, wrap
from skvario.plotting._style import DOT, PLAIN, get_panels
from skvario.spatial import LON_LAT, RegionalGEV, fitted_sites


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
        """Draw a `RegionalGEV`'s gauges, over any places `at`; see `plot` for more.

        It may be frozen, or be inside a pipeline or a search.
        """
        steps = [
            s for layer in layers(estimator) for s in (layer, *transformers(layer))
        ]
        fit = next((step for step in steps if isinstance(step, RegionalGEV)), None)
        if fit is None:
            raise ValueError(f"estimator must be a RegionalGEV; got {estimator!r:.60}.")
        years, maps = check_positive(years, "years"), []
        for places in [None] if at is None else [at, None]:
            level = fit.return_level(years, at=places)
            with no_data_warnings():  # the level has given them
                low, high = fit.level_interval(years, confidence_level, at=places)
                sites = fitted_sites(fit, places)
            x, *others = sites.points.T
            if not others:
                raise ValueError(
                    "A map needs two axes, and the fit has one. Plot its return_level "
                    "against the places."
                )
            found = x, others[0], np.ravel(level), np.ravel(high - low)
            maps.append(np.reshape(found, (-1, *level.shape)))
        return cls(maps, years, sites.axes, confidence_level).plot(**options)

    def plot(self, ax: Any = None, unit: str = "", **style: Any) -> Self:
        """Draw on a pair of axes, with the data's `unit`. `style` may have a `cmap`."""
        self.axes_ = get_panels(ax, 2, (5.5, 5.5), layout="compressed")
        axes, drawing = tuple(self.axes[:2]), self.layers
        (x, y, _, _), *_ = drawing
        aspect = map_aspect(axes, y)
        if axes == LON_LAT:
            drawing = [_around(layer, middle_longitude(x)) for layer in drawing]
        xs, ys, levels, widths = zip(*drawing, strict=True)
        interval = f"Width of its {100 * self.confidence_level:g}% interval"
        maps = (
            (levels, f"{self.years:g}-year level", "viridis"),
            (widths, interval, "magma_r"),
        )
        for panel, (values, title, cmap) in zip(self.axes_, maps, strict=True):
            low, high = column_range(np.concatenate(values, axis=None))
            norm = "log" if high > 20 * low > 0 else "linear"
            colors = {"cmap": cmap, "norm": norm, "vmin": low, "vmax": high, **style}
            for x, y, layer in zip(xs, ys, values, strict=True):
                if layer.ndim == 2 and 1 not in layer.shape:
                    drawn = panel.pcolormesh(x, y, layer, **colors)
                else:
                    edge = {"ec": "k", "lw": 0.7 if layer is values[-1] else 0}
                    drawn = panel.scatter(x, y, DOT, layer.ravel(), **edge | colors)
            self.figure_ = panel.figure
            self.figure_.colorbar(drawn, ax=panel).set_label(unit, **PLAIN)
            panel.set(title=title, aspect=aspect)
            label_map(panel, axes)
        return self


def _around(layer: Floats, middle: float) -> Floats:
    """Return a layer whose longitudes run on around `middle`."""
    x, *others = layer
    layer = np.array([wrap(x, middle), *others])
    # That can swap the two ends of a regular grid, and a mesh needs them in order.
    for along, across in [(1, 1), (2, 0)] if x.ndim == 2 else []:
        if not np.ptp(x, axis=across).any():
            layer = np.take_along_axis(layer, layer[:1].argsort(along), along)
    return layer
