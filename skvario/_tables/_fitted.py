"""The columns that an estimator was fitted on: recording, comparing and using them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvario._tables._grid import unstack
from skvario._tables._labels import align, frame_labels, only_counts
from skvario._tables._read import Columns, load, read_table
from skvario._utils.messages import warn
from skvario._utils.typing import Table

_NAMES_LOST = (
    "X does not have valid feature names, but {} was fitted with feature names"
)
_NAMES_NEW = "X has feature names, but {} was fitted without feature names"


class ColumnsMixin:
    """What an estimator knows of its columns, beyond scikit-learn's string names."""

    n_features_in_: int

    def _variable_names(self) -> list[Hashable] | None:
        """Return the labels of the columns, if they have any."""
        labels = fitted_labels(self)
        return None if labels is None or only_counts(labels) else labels

    def _kept_names(self, names: list[Hashable] | None) -> list[Hashable] | None:
        """Return the labels of the columns that are left when covariates are used up.

        The default labels 0, 1, 2, … count as none. If a covariate was taken from among
        them, the others differ from their positions, and so are kept as labels.
        """
        labelled = ColumnsMixin._variable_names(self) or not only_counts(names or [])
        return names if labelled else None

    def to_grid(self, values: Any) -> Any:
        """Put results back on the grid of the ``DataArray`` that was fitted.

        Parameters
        ----------
        values : array-like of shape (n_features,) or (n_rows, n_features)
            A value for each column, such as a row of ``chi_``.

        Returns
        -------
        xarray.DataArray
            NaN in the wholly masked cells, which the fit left out and ``mask_`` marks.
        """
        check_is_fitted(self)
        grid = getattr(self, "_grid", None)
        if grid is None:
            raise ValueError(
                f"This {type(self).__name__} was not fitted on a DataArray, so it has "
                "no grid. In a pipeline, the first step has it."
            )
        d = self.n_features_in_
        array = np.asarray(align(values, fitted_labels(self), d, "values"), np.float64)
        if array.ndim not in (1, 2) or array.shape[-1] != d:
            raise ValueError(
                f"values must have shape ({d},) or (n, {d}); got {array.shape}."
            )
        return unstack(array, grid)


class SameColumnsMixin(ColumnsMixin, OneToOneFeatureMixin):
    """A transformer that keeps the columns, and hands on labels of any type."""

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the columns' labels as text, or "x0", "x1", … if they have none."""
        names = self._variable_names()
        if input_features is None and names:
            input_features = [*map(str, names)]
        return super().get_feature_names_out(input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def validate_table(
    estimator: Any, X: Table, *, reset: bool, lazy: bool = False, **minima: int
) -> Columns:
    """Read `X`, and record its columns on `estimator` or compare them with it."""
    X = load(X, lazy=lazy)
    if reset:
        table = read_table(X, grid=None, lazy=lazy, **minima)
        record_columns(estimator, table)
        return table
    names = frame_labels(X)
    if names is not None:  # other columns may not even be numbers
        _compare_labels(estimator, names)
    table = read_table(X, grid=getattr(estimator, "_grid", None), lazy=lazy, **minima)
    if names is None:
        _compare_labels(estimator, table.names)
    return _check_width(estimator, table)


def read_transformed(estimator: Any, X: Table, *, lazy: bool = False) -> Columns:
    """Read the input of ``inverse_transform``, whose labels are text, or lost."""
    table = read_table(X, grid=getattr(estimator, "_grid", None), lazy=lazy)
    if table.names is not None and estimator._variable_names() is not None:
        _compare_labels(estimator, table.names)
    return _check_width(estimator, table)


def record_columns(estimator: Any, X: Table) -> None:
    """Set the attributes that describe the columns of a loaded or a Dask table."""
    names = frame_labels(X)
    if names is not None:  # a pipeline may take text columns
        d, grid = len(names), None
    else:
        values, names, grid = read_table(X, lazy=True)
        d = values.shape[1]
    for name in ("feature_names_in_", "mask_"):
        vars(estimator).pop(name, None)
    estimator.n_features_in_, estimator._labels, estimator._grid = d, names, grid
    if _all_text(names):
        estimator.feature_names_in_ = np.array(names, dtype=object)
    if grid is not None:
        estimator.mask_ = grid["mask"]


def fitted_labels(estimator: Any) -> list[Hashable] | None:
    """Return the labels of the columns that `estimator` was fitted on, or None."""
    # Pickles of format 1 have only scikit-learn's attribute.
    labels = getattr(estimator, "_labels", None)
    labels = getattr(estimator, "feature_names_in_", labels)
    return None if labels is None else list(labels)


def _all_text(names: list[Hashable] | None) -> bool:
    return names is not None and all(isinstance(name, str) for name in names)


def _compare_labels(estimator: Any, names: list[Hashable] | None) -> None:
    """Refuse other columns than the fit had, in scikit-learn's words."""
    fitted, owner = fitted_labels(estimator), type(estimator).__name__
    new, old = ([*map(str, labels or [])] for labels in (names, fitted))
    if new == old:
        return
    unseen, missing = sorted({*new} - {*old}), sorted({*old} - {*new})
    if unseen or missing:  # one side may have no labels, and then order is all we have
        if only_counts(names or []):
            if _all_text(fitted):
                warn(_NAMES_LOST.format(owner), UserWarning)
            return
        if _all_text(names) and only_counts(fitted or []):
            warn(_NAMES_NEW.format(owner), UserWarning)
            return
        if fitted is None:
            return
    faults = _list("unseen at fit time", unseen)
    faults += _list("seen at fit time, yet now missing", missing)
    raise ValueError(
        "The feature names should match those that were passed during fit.\n"
        + (faults or "Feature names must be in the same order as they were in fit.\n")
    )


def _list(heading: str, labels: list[str]) -> str:
    shown = [*labels[:5], "..."][: len(labels)]
    return "\n- ".join([f"Feature names {heading}:", *shown]) + "\n" if labels else ""


def _check_width(estimator: Any, table: Columns) -> Columns:
    if table.values.shape[1] != estimator.n_features_in_:
        raise ValueError(
            f"X has {table.values.shape[1]} features, but {type(estimator).__name__} "
            f"is expecting {estimator.n_features_in_} features as input."
        )
    return table
