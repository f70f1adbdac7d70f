"""The questions about the return curves of two columns."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skvario._joint import (
    KINDS,
    N_POINTS,
    JointDistribution,
    check_points,
    find_bands,
    find_curves,
    find_design_events,
)
from skvario._tables import (
    by_column,
    check_years,
    find_columns,
    labelled,
)
from skvario._utils.extras import require
from skvario._utils.params import (
    check_count,
    check_fraction,
    check_option,
)
from skvario._utils.typing import Floats
from skvario.risk._base import BaseQuestions


class CurveQuestions(BaseQuestions):
    """Return curves, their bands, and design events."""

    def return_curve(
        self,
        x: Hashable,
        y: Hashable,
        years: float | ArrayLike,
        kind: str = "and",
        n_points: int = N_POINTS,
    ) -> Any:
        """Return the combinations of two columns that come once in `years`.

        Parameters
        ----------
        x, y : label or int
            The two columns.
        years : float or sequence of float
            Several give a curve each.
        kind : {"and", "or", "contour"}, default="and"
            Both levels are exceeded once in that time; or either is; or, for the convex
            environmental contour, the half-plane beyond each tangent is entered.
        n_points : int, default=81
            About so many are traced, except on a contour. Fewer are quicker.

        Returns
        -------
        DataFrame, or ndarray if the columns have no labels, of shape (n_points, 2)
            `x` rises along the curve. A contour is closed, and runs anticlockwise.
            Several curves are indexed by "years" and "point", or are a list of arrays.
            Counts and classes are rounded up, except on a contour.

        References
        ----------
        Murphy-Barltrop, Wadsworth and Eastoe (2023), "New estimation methods for
        extremal bivariate return curves", Environmetrics 34.

        Huseby, Vanem and Natvig (2013), "A new approach to environmental contours for
        ocean engineering applications based on direct Monte Carlo simulations", Ocean
        Engineering 60.
        """
        pair, periods, way, names = self._read_pair(x, y, years, kind)
        n_points = check_count(n_points, "n_points", 3, 10_000)
        found = find_curves(pair, periods, kind, n_points)
        check_points(pair, np.vstack(found), kind)
        return _label_curves([points[way, way] for points in found], names, years)

    def curve_interval(
        self,
        x: Hashable,
        y: Hashable,
        years: float | ArrayLike,
        kind: str = "and",
        *,
        confidence_level: float = 0.95,
    ) -> tuple[Any, Any]:
        """Return a band around each `return_curve`, which holds point by point.

        It has the levels whose `period_interval` includes `years`. For a contour, it
        joins the ends of the intervals of its tangents. Nothing is refitted.

        Returns
        -------
        inner, outer : each shaped as the result of `return_curve`
        """
        bands, names = trace_bands(self, x, y, years, kind, confidence_level)
        inner, _, outer = zip(*bands, strict=True)
        return _label_curves(inner, names, years), _label_curves(outer, names, years)

    def design_event(
        self, x: Hashable, y: Hashable, years: float | ArrayLike, kind: str = "and"
    ) -> Any:
        """Return the most likely point of `return_curve`: that of greatest density.

        On a contour it is sought between the greatest `x` and the greatest `y`. A
        column with dry days is held to its top tenth. Where the columns are nearly
        independent, much of a curve is about as likely.

        Returns
        -------
        Series, or ndarray if the columns have no labels; a row each for several `years`
        """
        pair, periods, way, names = self._read_pair(x, y, years, kind)
        events = find_design_events(pair, periods, kind)
        check_points(pair, events, kind)
        return by_column(events[:, way], names, years)

    def _read_pair(
        self, x: Hashable, y: Hashable, years: Any, kind: str
    ) -> tuple[JointDistribution, Floats, slice, Any]:
        """Return a pair in the fit's order, and the periods.

        Return too the slice that gives the caller's order, and any labels in it.
        """
        joint, periods = self._in_years()._joint(), check_years(years)
        check_option(kind, "kind", KINDS)
        names, d = joint.labels, joint.n_columns
        (i,), (j,) = find_columns([x], names, d, "x"), find_columns([y], names, d, "y")
        if i == j:
            raise ValueError(f"x and y must be two columns; both are {x!r}.")
        pair = joint.select(np.sort([i, j]))
        pair.check_periods(periods, any_of=kind == "or")
        way = slice(None, None, 1 if i < j else -1)
        return pair, periods, way, names and pair.names[way]


def trace_bands(
    risk: CurveQuestions,
    x: Hashable,
    y: Hashable,
    years: Any,
    kind: str,
    confidence: float,
) -> tuple[list[Floats], Any]:
    """Return `find_bands` in the caller's order of the columns, and any labels."""
    pair, periods, way, names = risk._read_pair(x, y, years, kind)
    miss = 1 - check_fraction(confidence, "confidence_level")
    bands = find_bands(pair, periods, kind, miss)
    check_points(pair, np.hstack(bands)[1], kind)
    return [band[:, way, way] for band in bands], names


def _label_curves(found: Any, names: Any, years: Any) -> Any:
    """Return curves as `return_curve` gives them."""
    curves = [labelled(points, names) for points in found]
    if not np.ndim(years):
        return curves[0]
    if names is None:
        return curves
    pandas = require("pandas", "datasets")
    return pandas.concat(curves, keys=np.ravel(years), names=["years", "point"])
