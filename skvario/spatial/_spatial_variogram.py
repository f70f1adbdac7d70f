"""The Brown–Resnick variogram of stations or of a grid."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._tables import load
from skvario._utils.fitting import all_or_nothing
from skvario._utils.memory import MATRICES_PER_FIT, blocks, check_memory
from skvario._utils.params import check_one_sided_alpha
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import find
from skvario.estimators import VariogramMixin
from skvario.geometry import variogram_to_chi
from skvario.model_selection import WrapperMixin
from skvario.models import HuslerReiss
from skvario.spatial._cells import on_grid
from skvario.spatial._coordinates import Sites
from skvario.spatial._fitting import fit_parameters, pair_chi
from skvario.spatial._kriging import fit_ranker, krige, to_gumbel, to_quantiles
from skvario.spatial._space import SitesMixin, check_apart, stretch

# How many arrays of the size of its result a prediction holds at its peak.
ARRAYS_PER_PREDICTION = 14


class SpatialVariogram(WrapperMixin, VariogramMixin, SitesMixin, BaseEstimator):
    """Dependence as a function of distance: the Brown–Resnick variogram.

    Γ(h) = 2 (‖V h‖ / range)^smoothness + nugget, where V turns by the angle and
    stretches by the ratio. It is fitted by least squares to the χ that `estimator`
    gives for each pair, with more weight on near pairs.

    Parameters
    ----------
    coordinates : array-like of shape (n_features, n_axes), table or dict, default=None
        Where each column was observed. An array is read in order. A table is matched
        by its index, or else by a column of names, and may list other sites too. Of
        its columns, x and y (and z) or longitude and latitude are taken; failing
        those, all that hold numbers, but for a height. A dict holds sites or axes. A
        ``DataArray`` as `X` brings its coordinates.
    estimator : estimator or pipeline, default=None
        What estimates the pairs; by default `VVariogramCV`. `Madogram` suits maxima.
    metric : {"euclidean", "haversine"}, default="euclidean"
        "haversine" takes longitude and latitude in degrees, and gives km. They are
        measured along the chord, on which every smoothness is valid; up to 3000 km
        that is within 1% of the arc.
    anisotropy : bool, default=False
        Fit `angle_` and `ratio_`.
    nugget : bool, default=False
        Fit `nugget_`, which lets sites differ however near they are.

    Attributes
    ----------
    range_ : float
        The distance at which χ is 0.48 if there is no nugget, along `angle_`.
    smoothness_ : float
        The power, below 2. The smaller, the rougher the field.
    nugget_ : float
        Γ between two sites at one place.
    angle_ : float
        The direction in which extremes reach furthest, from −90 to 90 degrees
        anticlockwise from the first axis, or from east at the middle of the sites.
    ratio_ : float
        How many times further they reach along it than across; at least 1.
    variogram_ : ndarray of shape (n_features, n_features)
        The fitted Γ at the sites. It is valid however few the rows.
    coordinates_ : ndarray of shape (n_features, n_axes)
        The sites in the order of the columns; longitude, or x, comes first.
    estimator_ : estimator or pipeline
        The fitted copy of `estimator`.
    effective_rows_, score_quantile_ : float
        Those of `estimator_`.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    skvario.plotting.DistanceDisplay : Draws the fit against each pair's χ.

    References
    ----------
    Brown, B. M. and Resnick, S. I. (1977). Extreme values of independent stochastic
    processes. Journal of Applied Probability 14, 732–739.

    Kabluchko, Z., Schlather, M. and de Haan, L. (2009). Stationary max-stable fields
    associated to negative definite functions. Annals of Probability 37, 2042–2065.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.estimators import Madogram
    >>> from skvario.models import HuslerReiss
    >>> from skvario.spatial import SpatialVariogram
    >>> km = np.array([0, 5, 15, 30, 60])
    >>> truth = HuslerReiss(2 * abs(km[:, None] - km) / 20)
    >>> X = truth.sample_max_stable(5000, random_state=0)
    >>> fit = SpatialVariogram(km, Madogram()).fit(X)
    >>> round(fit.range_), round(fit.smoothness_, 1)
    (21, 1.0)
    """

    def __init__(
        self,
        coordinates: Any = None,
        estimator: Any = None,
        metric: str = "euclidean",
        anisotropy: bool = False,
        nugget: bool = False,
    ) -> None:
        self.coordinates = coordinates
        self.estimator = estimator
        self.metric = metric
        self.anisotropy = anisotropy
        self.nugget = nugget

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Estimate the pairs, and fit the variogram to them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            What `estimator` takes: raw data, by default.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self
        """
        self._check_places(X)
        for name in ("anisotropy", "nugget"):
            value = getattr(self, name)
            if not isinstance(value, bool | np.bool_):
                raise ValueError(f"{name} must be True or False; got {value!r}.")
        X = load(X, lazy=True)  # it is read twice, which a stream cannot be
        step = self._fit_estimator(X, groups)
        names, sites = self._variable_names(), self._fit_sites(len(step.variogram_))
        if self.anisotropy and sites.points.shape[1] < 2:
            raise ValueError("anisotropy=True needs two coordinates for each site.")
        points = self._embed(sites.points)
        check_apart(points, names, self.nugget)

        self.range_, self.smoothness_, self.nugget_, self.angle_, self.ratio_ = (
            fit_parameters(points, pair_chi(step), self.anisotropy, self.nugget)
        )
        self.variogram_ = self._among(sites.points)
        source = find(step, "effective_rows_")  # a graph does not have it
        self.effective_rows_ = source.effective_rows_
        self.score_quantile_ = source.score_quantile_
        self._ranker = fit_ranker(self.estimator_, X)
        return self

    @property
    def distances_(self) -> Floats:
        """The matrix of ‖V h‖: distances, with those across `angle_` stretched."""
        check_is_fitted(self)
        return squareform(pdist(self._place(self.coordinates_)))

    def chi_at(self, distances: ArrayLike) -> Floats:
        """Return the χ of two different sites, at distances along `angle_`."""
        check_is_fitted(self)
        lengths = np.asarray(distances, dtype=np.float64)
        if not (lengths >= 0).all():
            raise ValueError("distances must be non-negative, without NaN.")
        return variogram_to_chi(self._variogram_at(lengths))

    def model_at(self, coordinates: Any) -> HuslerReiss:
        """Return the model at any sites, to simulate fields from.

        Parameters
        ----------
        coordinates : array-like of shape (n_sites, n_axes), table, dict or DataArray
            Two sites or more. Their labels become the model's names. A ``DataArray``
            or ``Dataset`` stands for all the cells of its grid.

        Returns
        -------
        HuslerReiss

        References
        ----------
        Hüsler, J. and Reiss, R.-D. (1989). Maxima of normal random vectors: between
        independence and complete dependence. Statistics & Probability Letters 7,
        283–286.
        """
        sites = self._locate(coordinates)
        d = len(sites.points)
        if d < 2:
            raise ValueError("coordinates must hold at least two sites.")
        check_memory(MATRICES_PER_FIT * d * d, f"A model of {d:,} sites", "Use fewer.")
        if not self.nugget_:
            check_apart(self._embed(sites.points), sites.labels, nugget=False)
        return HuslerReiss(self._among(sites.points), sites.labels)

    def predict(
        self,
        X: Table,
        coordinates: Any = None,
        *,
        return_interval: bool = False,
        confidence_level: float = 0.9,
    ) -> Any:
        """Say how rare each row was at ungauged sites, by kriging.

        A result of 0.99 means that one row in a hundred is higher at that site. Values
        are ranked among the training rows, so a new record counts as just above the
        old one, unless `estimator` is a pipeline with a `TailStandardizer`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, in the form that `fit` took. Missing values are allowed.
        coordinates : array-like, table, dict or DataArray, default=None
            The sites, as in `model_at`. By default they are those of the fit, where
            only the missing values need predicting.
        return_interval : bool, default=False
            Also return an interval. It is wider in rows that are rough at the gauges,
            and where the training rows are too few to rank sharply. It leaves out the
            uncertainty of the parameters.
        confidence_level : float, default=0.9
            The level of that interval.

        Returns
        -------
        quantiles : ndarray of shape (n_samples, n_sites)
            The median prediction, in (0, 1); NaN for a wholly empty row. For a grid it
            is a ``DataArray`` on that grid, with the dimension "row".
        low, high : like `quantiles`
            Only with `return_interval`.

        References
        ----------
        Cressie, N. (1993). Statistics for Spatial Data, revised edition. Wiley.
        Chapter 3, on kriging.
        """
        check_is_fitted(self)
        tail = check_one_sided_alpha(confidence_level, 0.9)
        levels = [0.5, tail, 1 - tail] if return_interval else [0.5]
        at_gauges = coordinates is None
        sites = Sites(self.coordinates_) if at_gauges else self._locate(coordinates)
        quantiles, n_ranks = to_quantiles(self.estimator_, self._ranker, X)
        gauges, targets = self._place(self.coordinates_), self._place(sites.points)
        n, m = len(quantiles), len(targets)
        request = f"A prediction of {n:,} rows at {m:,} sites"
        check_memory(
            ARRAYS_PER_PREDICTION * n * m, request, "Pass fewer rows at a time."
        )
        z, d = to_gumbel(quantiles), len(gauges)
        parts = blocks(m, d, at_least=d)
        to_targets = (self._variogram_at(cdist(gauges, targets[p])) for p in parts)
        kriged = krige(z, self.variogram_, to_targets)
        if at_gauges:  # even with a nugget, a gauge knows its observed value
            seen = ~np.isnan(z)
            kriged.mean[seen], kriged.unknown[seen] = z[seen], 0
        shaped = [on_grid(kriged.quantile(q, n_ranks), sites.grid) for q in levels]
        return tuple(shaped) if return_interval else shaped[0]

    def _place(self, points: Floats) -> Floats:
        return stretch(self._embed(points), self.angle_, self.ratio_)

    def _variogram_at(self, distances: Floats) -> Floats:
        return 2 * (distances / self.range_) ** self.smoothness_ + self.nugget_

    def _among(self, points: Floats) -> Floats:
        return squareform(self._variogram_at(pdist(self._place(points))))
