"""One variogram, for chosen conditions."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, get_tags

from skvario._tables import (
    Columns,
    frame_labels,
    load_frame,
    record_columns,
    validate_table,
)
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import find
from skvario.estimators import VariogramMixin


class VariogramUnder(VariogramMixin, BaseEstimator):
    """What `ConditionalVariogram.under` returns: one fitted variogram.

    It has ``chi_``, ``precision_``, ``model_``, `to_frame` and `score`. A graph takes
    it as its `estimator`, and does not fit it again. Its tables may have the covariates
    or lack them.

    Attributes
    ----------
    variogram_ : ndarray of shape (n_features, n_features)
        A valid variogram.
    score_quantile_ : float
        The level at which `score` censors.
    source : ConditionalVariogram
        The fit.
    conditions : dict
        The arguments of `under`.

    See Also
    --------
    ConditionalVariogram.under : Makes one.
    """

    _moving_dependence = True

    def __init__(self, source: Any, conditions: dict[str, Any]) -> None:
        self.source, self.conditions = source, conditions
        self.variogram_ = source._variogram_under(conditions)
        self.score_quantile_ = source.score_quantile_
        record_columns(self, Columns(self.variogram_, *source._output))

    @property
    def effective_rows_(self) -> float:
        """How many equally weighted rows the whole record's estimate is worth."""
        return find(self.source, "effective_rows_").effective_rows_

    def fit(self, X: Table, y: Any = None) -> Self:
        """Check that `X` has the columns of the fit, and learn nothing from it."""
        self._excess(X)
        return self

    def _excess(self, X: Table) -> Floats:
        X = load_frame(X)
        names = frame_labels(X)
        if (len(names) if names else np.shape(X)[-1]) != self.n_features_in_:
            return self.source._excess(X)
        return self.source._raw_tails().excess(
            validate_table(self, X, reset=False).values
        )

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_tags__(self) -> Tags:
        return get_tags(self.source)

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in self.conditions.items() if v is not None)
        return f"{self.source!r}.under({', '.join(given)})"
