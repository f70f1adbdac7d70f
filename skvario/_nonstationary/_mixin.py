"""What the transformers that follow dates and covariates share."""

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from skvario._nonstationary._conditions import (
    YEAR,
    check_dates,
    has_covariates,
    make_conditions,
    split_covariates,
)
from skvario._nonstationary._location_scale import LocationScale
from skvario._nonstationary._present import MAX_EXTRAPOLATION
from skvario._tables import SameColumnsMixin, column_range, load_frame, read_table
from skvario._time import only_values, read_dates
from skvario._utils.messages import columns_where, warn
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning


class ConditionsMixin(SameColumnsMixin):
    """Covariates are used up, so the inverse must find its rows' conditions again."""

    model_: LocationScale
    _labels: Any
    _grid: Any
    #: The training rows' conditions, and the `fingerprint` of their transform.
    _training: tuple[Floats, int] | None

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the labels of the columns, less the covariates, as text."""
        names = super().get_feature_names_out(input_features)
        used = [] if self._grid else [c.label for c in self.model_.covariates]
        return names[[key not in used for key in self._labels or range(len(names))]]

    def _read_transformed(self, X: Table, conditions: Table) -> tuple[Any, Any, Floats]:
        """Return `X` less any covariates, its columns, and its rows' conditions."""
        X, model = load_frame(X), self.model_
        if model.covariates and has_covariates(X, model.covariates):
            if hasattr(X, "iloc") and X.shape[1] == len(self._labels):
                X = X[self._labels]
            table = split_covariates(self, X, model.covariates)[0]
            conditions = X if conditions is None else conditions
            X = only_values(X, table, table.values)
        values, names, _ = table = read_table(X, grid=self._grid)
        fitted = self.get_feature_names_out().tolist()
        renamed = self._variable_names() and names and list(map(str, names)) != fitted
        if values.shape[1] != len(fitted) or renamed:
            raise ValueError(
                f"X must have the {len(fitted)} columns that transform gives, in their "
                "order."
            )
        if conditions is None:
            return X, table, self._recall(X, values)
        _, rows = model.read(self, load_frame(conditions))
        n, n_conditions = len(values), len(rows)
        if n_conditions != n:
            raise ValueError(
                f"conditions must have the {n} rows of X; it has {n_conditions}."
            )
        return X, table, rows

    def _recall(self, X: Table, z: Floats) -> Floats:
        """Return the conditions of stationary rows: by their dates, or the fit's."""
        model = self.model_
        dates = read_dates(X) if model.present.dated else None
        if not model.covariates and (dates is not None or not model.needs_dates):
            return make_conditions(check_dates(dates, z), z[:, :0], [], model.means)
        if self._training is not None:
            conditions, known = self._training
            if known == fingerprint(z):
                return conditions
            years, rows = np.unique(conditions[:, YEAR], return_index=True)
            distinct = len(years) == len(conditions)
            if dates is not None and distinct and np.isin(dates.years, years).all():
                return conditions[rows[years.searchsorted(dates.years)]]
        raise ValueError(
            "X lacks the dates or the covariates of its rows. Pass the table that "
            "transform took, as inverse_transform(X, conditions=table)."
        )


def column_spans(conditions: Floats, values: Floats) -> Floats:
    """Return the range of k conditions in each column's own rows, as (d, 2, k)."""
    return np.array([column_range(conditions[seen]) for seen in ~np.isnan(values.T)])


def warn_if_carried(spans: Floats, asked: Floats, moving: Any, names: Names) -> None:
    """Warn where conditions within the table's record lie far outside a column's own.

    `spans` are those of `column_spans`, and `moving` marks the columns to look at.
    """
    low, high = spans.transpose(1, 0, 2)
    beyond = np.maximum(low - asked, asked - high)
    far = (beyond > MAX_EXTRAPOLATION * (high - low)).any(axis=1)
    carried = columns_where(far & moving, names)
    # If they lie outside the whole table's record, `Present` has warned already.
    if carried and not far.all():
        warn(
            "The answers are for a year or a covariate far outside the record of "
            f"{carried}, and rest on a straight line continued that far. Ask under() "
            "for conditions within that record, or fit such a column by itself.",
            ExtrapolationWarning,
        )


def fingerprint(values: Floats) -> int:
    """Return a number by which a table is known again."""
    return crc32(np.nan_to_num(values).astype(np.float32, order="C").tobytes())
