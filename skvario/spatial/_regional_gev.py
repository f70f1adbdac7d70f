"""Return levels at any place, from a network of gauges."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import MAX_EXTRAPOLATION
from skvario._tables import (
    SameColumnsMixin,
    check_columns_vary,
    column_range,
    load_frame,
    read_transformed,
    validate_table,
    warn_about_gap_codes,
)
from skvario._utils.extras import data_frame
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import count_values
from skvario._utils.messages import (
    columns_where,
    label,
    no_data_warnings,
    shortlist,
    warn,
)
from skvario._utils.params import DEFAULT_CONFIDENCE
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import GEV, ConditionalGEV, MaximaMixin, Transform
from skvario.spatial._cells import from_grid, on_grid
from skvario.spatial._l_moments import FEWEST, l_moments, to_statistics
from skvario.spatial._pooling import Region, pool
from skvario.spatial._space import SAME_PLACE, SitesMixin

# This many gauges take 2 GB, and the memory grows with their square.
MAX_GAUGES = 2000
# A place is well outside the network beyond this part of its width from any gauge, or
# with a descriptor beyond the gauges' by `MAX_EXTRAPOLATION` of their range.
MAX_DISTANCE = 1 / 3
# Standardized descriptors that differ by less than this are the same.
SAME_FEATURE = 1e-4
# A cap matters if, without it, the level of this period would lie this many times as
# far above the median. It happened in 2 of 120 sound simulated networks.
CAP_YEARS, CAP_RATIO = 100, 1.25


class RegionalGEV(
    StoredMixin, SitesMixin, SameColumnsMixin, MaximaMixin, BaseEstimator
):
    """Return levels at gauges and between them, by kriging the gauges' L-moments.

    It answers as `GEV` does, and allows for the storms that hit many gauges at once.
    Each question takes `at`: a table or an xarray grid of places with their
    descriptors. The answer has its labels, and is NaN where a descriptor is.

    For low flows, fit the negated minima. A gauge's greatest value is capped if it
    stands far above the next, with a warning if that moves the gauge's level.

    Parameters
    ----------
    coordinates : array-like of shape (n_features, n_axes), table or dict, default=None
        Where the gauges are, as for `SpatialVariogram`. There may be up to 2000.
    descriptors : sequence of labels, default=()
        Further columns of `coordinates`, such as the elevation or the log of the area.
    metric : {"euclidean", "haversine"}, default="euclidean"
        "haversine" takes longitude and latitude in degrees.

    Attributes
    ----------
    location_, scale_, shape_, n_observed_, coordinates_ : ndarray
        Each gauge's pooled distribution, its number of years and its place.
    effective_years_ : float
        How many independent station-years would tell the region's mean as well.

    See Also
    --------
    skvario.margins.GEV : Each gauge by itself.
    skvario.plotting.LevelMapDisplay : The levels on a map.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis: An Approach Based on
    L-Moments, Cambridge University Press.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.spatial import RegionalGEV
    >>> rng = np.random.default_rng(0)
    >>> fit = RegionalGEV(rng.random((20, 2))).fit(rng.gumbel(30, 10, (30, 20)))
    >>> fit.return_level(10, at=[[0.5, 0.5]]).round(-1)  # the truth is 52.5
    array([50.])
    """

    def __init__(
        self, coordinates: Any = None, descriptors: Any = (), metric: str = "euclidean"
    ) -> None:
        self.coordinates = coordinates
        self.descriptors = descriptors
        self.metric = metric

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Pool the columns of `X`, which has a row for each year; `y` is ignored."""
        X = load_frame(X)
        self._check_places(X)
        values, names, _ = table = validate_table(self, X, reset=True)
        _check_gauges(values, names)
        self._record(X, table)
        self._values = values.copy()
        self._keys = (
            [] if self.descriptors is None else np.ravel(self.descriptors).tolist()
        )
        _, d = values.shape
        sites = self._fit_sites(d)
        self._known = sites.descriptors
        for key, x in zip(self._keys, self._known.T, strict=True):
            lacking = columns_where(~np.isfinite(x), names)
            if lacking:
                raise ValueError(f"{key!r} is missing or infinite for {lacking}.")
            if not np.ptp(x):
                raise ValueError(f"The descriptor {key!r} is the same at all gauges.")
        places = self._place(sites)
        self._region, self.effective_years_ = pool(values, *places)
        self.maxima_ = self._region.at(*places, np.arange(d), True)
        self.location_, self.scale_, self.shape_ = self.maxima_.estimate
        _warn_if_capped(self._region, self.maxima_.estimate, values, names)
        return self

    def _read_rows(self, X: Table) -> tuple[Floats, Transform]:
        values = validate_table(self, X, reset=False).values
        return values, self.maxima_.estimate.transform

    def inverse_transform(self, X: Table) -> Floats:
        """Take exponential margins back to the data's units."""
        check_is_fitted(self)
        values = read_transformed(self, X).values
        return self.maxima_.estimate.inverse(values).clip(*self.maxima_.bounds)

    def return_level(
        self, years: float | ArrayLike, predictive: bool = False, at: Any = None
    ) -> Any:
        """Do as `GEV.return_level`, at the gauges or `at` other places."""
        view, grid = self._view(at, draws=predictive)
        return on_grid(view.return_level(years, predictive), grid, years)

    def level_interval(
        self,
        years: float | ArrayLike,
        confidence: float = DEFAULT_CONFIDENCE,
        *,
        confidence_level: float | None = None,
        at: Any = None,
    ) -> tuple[Any, Any]:
        """Do as `GEV.level_interval`, at the gauges or `at` other places."""
        view, grid = self._view(at, draws=True)
        low, high = view.level_interval(
            years, confidence, confidence_level=confidence_level
        )
        return on_grid(low, grid, years), on_grid(high, grid, years)

    def level_table(
        self,
        years: float | ArrayLike = (2, 10, 50, 100),
        confidence_level: float = 0.95,
        *,
        at: Any = None,
    ) -> Any:
        """Do as `GEV.level_table`; the cells of a grid are its rows."""
        view, grid = self._view(at, draws=True)
        table = view.level_table(years, confidence_level)
        return table if grid is None else table.set_axis(grid.to_series().index)

    def probability(self, levels: Any, years: float = 1, at: Any = None) -> Any:
        """Do as `GEV.probability`. On a grid, `levels` is a number or a DataArray."""
        view, grid = self._view(at, draws=False)
        if grid is not None:
            levels = from_grid(levels, grid, "levels")
        return on_grid(view.probability(levels, years), grid, years)

    def return_period(self, levels: Any, at: Any = None) -> Any:
        """Do as `GEV.return_period`: each gauge or place has a period of its own."""
        with np.errstate(divide="ignore"):
            return 1 / self.probability(levels, at=at)

    def gauge_table(self, years: float = 100) -> Any:
        """Return each gauge's level ``at_site``, ``pooled`` and with it ``left_out``.

        ``p_value`` tests its L-moments against those that the other gauges foretell. It
        ``disagrees`` if that is under 0.05 over the number of gauges.
        """
        pooled = self.return_level(float(years))
        others, misses = self._region.left_out()
        told = ~np.isnan(l_moments(self._values))  # (3, n_gauges)
        _, has_scale, _ = told
        at_site = np.full(has_scale.shape, np.nan)
        with no_data_warnings():
            alone = GEV().fit(self._values[:, has_scale])
            at_site[has_scale] = alone.return_level(years)
        # A wrong gauge inflates the nugget, so each squared miss is measured by the
        # mean of the other gauges'. The mean of a gauge's ratios is then Fisher's F.
        squares, n_told = misses**2, told.sum(axis=0)
        freedom = told.sum(axis=1, keepdims=True) + 1
        squares /= (squares.sum(axis=1, keepdims=True) - squares + 2) / freedom
        p = stats.f.sf(squares.sum(axis=0) / n_told.clip(1), n_told, freedom[0])
        table = {
            "n_observed": self.n_observed_,
            "at_site": at_site,
            "pooled": pooled,
            "left_out": others.level(1 / years).clip(*self._region.bounds),
            "p_value": p,
            "disagrees": p < 0.05 / p.size,
        }
        return data_frame(table)

    def _view(self, at: Any, draws: bool) -> tuple[ConditionalGEV, Any]:
        """Return what answers for some places, and their grid if they have one."""
        view = ConditionalGEV(*self._answering())
        if at is None:
            return view, None
        sites = self._locate(at, "at")
        points, features = self._place(sites)
        gauges = _find_gauges(self._region, points, features, self._keys)
        maxima = self._region.at(points, features, gauges, draws)
        names = sites.labels if sites.grid is None else None
        return ConditionalGEV(maxima, names, []), sites.grid

    def _place(self, sites: Any) -> tuple[Floats, Floats]:
        """Return points with straight distances, and standardized descriptors."""
        x = sites.descriptors - self._known.mean(0)
        return self._embed(sites.points), x / self._known.std(0)


def _check_gauges(values: Floats, names: Names) -> None:
    """Refuse a network that cannot be pooled."""
    _, d = values.shape
    if d > MAX_GAUGES:
        raise ValueError(
            f"X must have at most {MAX_GAUGES} gauges; it has {d:,}. Fit each region "
            "by itself."
        )
    n_observed, (low, high) = count_values(values), column_range(values)
    full = n_observed >= FEWEST
    if full.sum() < 2:
        raise ValueError(f"X must have two gauges or more with {FEWEST} years each.")
    # A gauge with fewer years tells only its mean, so it may be constant or empty.
    check_columns_vary(np.where(full, low, -np.inf), high, names)
    warn_about_gap_codes(np.sort(values.T), n_observed, names)


def _warn_if_capped(region: Region, gev: Any, values: Floats, names: Names) -> None:
    """Warn where the cap on a gauge's greatest value decides its far levels."""
    capped = to_statistics(l_moments(values), region.amounts)
    whole = to_statistics(l_moments(values, cap=False), region.amounts)
    (_, greatest), median, p = column_range(values), gev.level(0.5), 1 / CAP_YEARS
    level, uncapped = gev.level(p), region.moved(np.nan_to_num(whole - capped)).level(p)
    decided = np.flatnonzero(uncapped - median > CAP_RATIO * (level - median))
    found = shortlist(
        f"{greatest[j]:g} at {label(j, names)} would take it from {level[j]:.4g} to "
        f"{uncapped[j]:.4g}"
        for j in decided.tolist()
    )
    if found:
        warn(
            "A gauge's greatest value stands so far above its others that it was "
            f"capped, and that lowers its {CAP_YEARS}-year level: {found}. If the "
            "value is wrong, make it NaN. If it is right, compare the levels with "
            "at_site in gauge_table()."
        )


def _find_gauges(region: Region, points: Floats, features: Floats, keys: Any) -> Any:
    """Return the one gauge that each place is, or −1; warn of those unlike any."""
    width = np.linalg.norm(np.ptp(region.points, axis=0))
    distances, neighbours = KDTree(region.points).query(points, 2)
    (first, second), (nearest, _) = distances.T, neighbours.T
    low, high = column_range(region.features)
    beyond = np.maximum(low - features, features - high) / (high - low)
    outside = np.c_[first > MAX_DISTANCE * width, beyond > MAX_EXTRAPOLATION]
    counts = outside[np.isfinite(beyond).all(axis=1)].sum(axis=0)
    kinds = zip(counts, ["area", *map(repr, keys)], strict=True)
    found = " and ".join(f"{kind} at {n:,} places" for n, kind in kinds if n)
    if found:
        warn(f"at lies well outside the gauges' {found}.", ExtrapolationWarning)
    # A gauge stays itself when its numbers are rounded to float32.
    touching = first <= SAME_PLACE * np.abs(region.points).max()
    alike = np.isclose(features, region.features[nearest], atol=SAME_FEATURE)
    return np.where(touching & (second > 2 * first) & alike.all(axis=1), nearest, -1)
