"""A generalized extreme value distribution for each column of block maxima."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import (
    ConditionsMixin,
    column_spans,
    find_covariates,
    fingerprint,
    make_design,
    split_covariates,
    warn_if_carried,
)
from skvario._tables import Levels, load_frame, record_columns
from skvario._utils.extras import data_frame
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import warn
from skvario._utils.params import check_fraction, check_option
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Names, Table
from skvario.margins._checks import (
    check_design,
    check_margins,
    check_prior,
    find_dry_limits,
    mask_bad_cells,
    warn_if_decided,
    warn_if_irregular,
)
from skvario.margins._extreme_value import MAX_TRANSFORM, MOVES, ExtremeValue
from skvario.margins._gev_questions import ConditionalGEV, MaximaMixin
from skvario.margins._interface import Answering, Comparison
from skvario.margins._maxima import GevFit, fit_maxima
from skvario.margins._moving import (
    attribute,
    coefficient_table,
    column_scalings,
    estimate_ratio,
    linear_model,
)
from skvario.margins._posterior import SHAPE_PRIOR
from skvario.margins._score import Transform

MISFIT_ADVICE = (
    "Look at QQDisplay for wrong values, or for two kinds of maxima. Try a wider "
    "shape_prior, a trend or covariates, or JointTail on the rows behind the maxima."
)


class GEV(StoredMixin, ConditionsMixin, MaximaMixin, BaseEstimator):
    """Return levels of annual maxima, by a generalized extreme value distribution.

    Each column is fitted by itself, and may have missing years. Levels, intervals and
    predictive levels come from one posterior, in which a value stands for all that is
    rounded to it, the lowest tenth and any dry years only for being low, and a pile at
    an instrument's limit for all above. A column that never passes zero has no level
    that does.

    With covariates or a trend, the answers are for the last row; see `under` for
    others. Without dates no row is known to be the last, so they are for the
    covariates' means, with a warning. As a transformer it gives standard exponential
    margins.

    Parameters
    ----------
    covariates : sequence of labels or indices, default=None
        Columns of `X` that the others move with, linearly; or categories. A missing
        number is bridged in time where there are dates, and else is its mean.
    trend : bool, default=False
        Move linearly with the years too. It needs dates, or an index of years.
    moves : {"location", "both", "proportional"}, default="location"
        What moves: the location, as heat's does; the log scale too; or both by one
        factor, as rain's do.
    shape_prior : (float, float) or None, default=(0.05, 0.15)
        The centre and the scale of a Student prior on the shape. Its tails grow heavier
        with the record's length, so hundreds of values overrule it. None gives plain
        maximum likelihood, with profile likelihood intervals.

    Attributes
    ----------
    location_, scale_, shape_ : ndarray of shape (n_columns,)
        The distributions that give the levels: posterior means, or maximum likelihood
        estimates. A positive shape is a heavy tail; it is −c of ``scipy.stats``.
    log_likelihood_ : ndarray of shape (n_columns,)
        The log density of each column's values at those estimates.
    n_observed_ : ndarray of shape (n_columns,)
        How many values each column has.
    maxima_, model_ : object
        The fit, and its moving parts. Their interfaces are for the package.
    n_features_in_ : int
        The number of columns, covariates included.
    mask_ : ndarray of bool
        For a ``DataArray``, the cells that were left out because they are empty,
        constant or too short. `to_grid` gives them NaN.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    skvario.preprocessing.block_maxima : Annual maxima from a dated record.
    skvario.risk.JointTail : The columns together.

    References
    ----------
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values, Springer.

    Martins and Stedinger (2000), "Generalized maximum-likelihood generalized
    extreme-value quantile estimators for hydrologic data", Water Resources Research 36.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.margins import GEV
    >>> X = np.random.default_rng(0).gumbel(300, 100, (2000, 1))
    >>> GEV().fit(X).return_level(10).round(-1)  # the truth is 525
    array([530.])
    """

    maxima_: GevFit
    #: The `column_spans` of the design.
    _spans: Floats | None = None

    def __init__(
        self,
        covariates: Sequence[Any] | None = None,
        trend: bool = False,
        moves: str = "location",
        shape_prior: tuple[float, float] | None = SHAPE_PRIOR,
    ) -> None:
        self.covariates = covariates
        self.trend = trend
        self.moves = moves
        self.shape_prior = shape_prior

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Fit each column of `X`, which has a row for each year; `y` is ignored."""
        check_option(self.moves, "moves", MOVES)
        prior = check_prior(self.shape_prior)
        X = load_frame(X)
        covariates = find_covariates(X, self.covariates)
        table, numbers = split_covariates(self, X, covariates, reset=True)
        model, conditions = linear_model(X, table, numbers, covariates, self.trend)
        design = make_design(model.terms, conditions)
        moves = self.moves if model.terms else "location"
        if table.grid:
            table = mask_bad_cells(table, design, moves)
            record_columns(self, table)
        check_design(table, design, moves)
        self._record(X, table)
        self._names = self._kept_names(table.names)
        self.model_, self._spans = model, column_spans(design, table.values)
        present = self._design_row()

        def fit(values: Floats) -> GevFit:
            if prior:  # dry years count only as lower than all others
                values = np.maximum(values, find_dry_limits(values))
            return fit_maxima(values, design, moves, prior, present)

        def far_level(j: int, column: Floats) -> float:
            return fit(column[:, None]).estimate.level(0.01).item()

        self.maxima_ = fit(table.values)
        self.model_ = replace(model, columns=column_scalings(self.maxima_))
        self.location_, self.scale_, self.shape_ = self.maxima_.estimate
        each = self._in_rows(conditions)
        self.log_likelihood_ = np.nansum(each.log_density(table.values), axis=0)
        margins = each.transform(table.values).clip(max=MAX_TRANSFORM)
        self._training = conditions, fingerprint(margins)
        if prior is None:
            warn_if_irregular(self.shape_, table.names)
        warn_if_decided(table, X, far_level)
        gev = self.maxima_.estimate
        values = gev.inverse(margins) if model.terms else table.values
        ones = np.ones_like(self.shape_)  # maxima have no runs
        check_margins(values, gev.transform, table.names, MISFIT_ADVICE, ones)
        return self

    @property
    def _moves(self) -> bool:
        return self.covariates is not None or self.trend

    def _split_labels(self) -> tuple[Names, list[Any]]:
        return self._names, [covariate.label for covariate in self.model_.covariates]

    def _answering(self) -> Answering:
        """Return the fit for its own conditions, which need dates to be the last."""
        answering = self._labelled_fit()
        if self.model_.terms and not self.model_.present.dated:
            warn(
                "X had no dates, so the answers are for the covariates' means, and not "
                "for the last row. Name an index of years 'year', or choose with under."
            )
        return answering

    def _compare(self, X: Table) -> Comparison:
        found = super()._compare(X)
        if not self.model_.terms:
            return found
        _, conditions = self.model_.read(self, load_frame(X))
        series = self.model_.bring_to(found.series, conditions)
        return found._replace(series=series, moved=True)

    def _read_rows(self, X: Table) -> tuple[Floats, Transform]:
        table, conditions = self.model_.read(self, load_frame(X))
        return table.values, self._in_rows(conditions).transform

    def inverse_transform(self, X: Table, *, conditions: Table = None) -> Floats:
        """Take exponential margins back to the data's units.

        With covariates or a trend, `conditions` is a table as `transform` takes it. It
        is not needed if `X` has them too, or is the result for the training rows.
        """
        check_is_fitted(self)
        _, table, rows = self._read_transformed(X, conditions)
        return self._in_rows(rows).inverse(table.values).clip(*self.maxima_.bounds)

    def under(self, covariates: Any = None, *, year: float | None = None) -> Any:
        """Return an object that gives the levels and periods under other conditions.

        Parameters
        ----------
        covariates : mapping, default=None
            Values for some of the covariates. The others keep those of the last row, or
            their means if the rows have no dates.
        year : float, default=None
            Where the trend stands; by default at the last row.

        Returns
        -------
        ConditionalGEV
        """
        maxima, names, labels = self._labelled_fit()
        if year is not None and not self.trend:
            raise ValueError("year needs a fit with trend=True.")
        present = self._design_row(covariates, year)
        return ConditionalGEV(replace(maxima, present=present), names, labels)

    def probability_ratio(self, levels: Any, factual: Any, counterfactual: Any) -> Any:
        """Return how many times as likely each level is in one world as in another.

        Each world maps covariates, and with a trend "year", to values. The ratio is
        infinite for a level that the counterfactual world cannot reach.
        """
        maxima, asked, names, worlds = self._worlds(levels, factual, counterfactual)
        return asked.by_column(estimate_ratio(maxima, worlds, asked.values[0]), names)

    def attribution(
        self,
        levels: Any,
        factual: Any,
        counterfactual: Any,
        confidence_level: float = 0.95,
    ) -> Any:
        """Return what an attribution study reports of an event's level in each column.

        Returns
        -------
        pandas.DataFrame
            A row for each column: the factual ``return_period``; the
            `probability_ratio` from ``ratio_low`` to ``ratio_high``; and the
            ``level_change``, by which an equally rare event is higher, from
            ``change_low`` to ``change_high``.

        References
        ----------
        Philip and others (2020), "A protocol for probabilistic extreme event
        attribution analyses", Advances in Statistical Climatology, Meteorology and
        Oceanography 6.
        """
        maxima, asked, names, worlds = self._worlds(levels, factual, counterfactual)
        if asked.shape:
            raise ValueError("levels must have one number for a column.")
        miss = 1 - check_fraction(confidence_level, "confidence_level")
        found = attribute(maxima, worlds, asked.values[0][0], miss)
        return data_frame(found, names or asked.columns)

    def to_frame(self) -> Any:
        """Return the coefficients, with their standard errors or posterior deviations.

        Returns
        -------
        pandas.DataFrame
            Its ``estimate`` and ``standard_error``, by column, parameter and term. The
            "intercept" is the value in the last row, and a slope is for one unit of its
            covariate, or a year. Those of the scale are of its logarithm, as are those
            of "both", which is the factor of ``moves="proportional"``.
        """
        maxima, names, _ = self._labelled_fit()
        return coefficient_table(maxima, self.model_, names)

    def _in_rows(self, conditions: Floats) -> ExtremeValue:
        """Return the distribution of each cell of a table."""
        design = make_design(self.model_.terms, conditions)
        gev = self.maxima_.at(design, self.maxima_.theta[:, None])
        return ExtremeValue._make(part[:, 0].T for part in gev)

    def _worlds(
        self, levels: Any, *worlds: Any
    ) -> tuple[GevFit, Levels, Names, Floats]:
        """Do as `_read_levels`, and return a row of the design for each world."""
        questions = ConditionalGEV(*self._labelled_fit())
        maxima, asked, names = questions._read_levels(levels)
        if not self.model_.terms:
            raise ValueError("To compare two worlds, fit with covariates or a trend.")
        return maxima, asked, names, np.array(list(map(self._world_row, worlds)))

    def _world_row(self, world: Any) -> Floats:
        """Return the row of the design for covariates, and with a trend a "year"."""
        year = None
        if self.trend and hasattr(world, "items"):
            world = dict(world.items())
            year = world.pop("year", None)
        return self._design_row(world, year)

    def _design_row(self, covariates: Any = None, year: Any = None) -> Floats:
        """Return the row of the design for some conditions."""
        (row,) = self.model_.design_under(covariates=covariates, year=year)
        if self._spans is not None:
            warn_if_carried(self._spans, row, True, self._names)
        return row
