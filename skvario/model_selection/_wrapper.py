"""What estimators that build on another's variogram share."""

from collections.abc import Hashable
from typing import Any, ClassVar

from numpy.typing import ArrayLike
from sklearn.utils import Tags, get_tags

from skvario._tables import ColumnsMixin, load, record_columns
from skvario._utils.typing import Rows, Table
from skvario._utils.wrappers import (
    feature_names,
    fit_copy,
    fitted_step,
    holds_search,
    innermost,
    layers,
)
from skvario.model_selection._search import VVariogramCV


class WrapperMixin(ColumnsMixin):
    """Fits a copy of `estimator`, by default `VVariogramCV`, and sees X as it does."""

    estimator: Any
    _default_estimator = VVariogramCV
    __metadata_request__fit: ClassVar = {"groups": True}
    # With routing, a pipeline hands `score` its weights even if they are None.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def _fit_estimator(self, X: Table, groups: ArrayLike | None) -> Any:
        """Set ``estimator_``, and return the step in it that has the variogram."""
        inner = self._default_estimator() if self.estimator is None else self.estimator
        X = load(X, lazy=not holds_search(inner))
        self.estimator_ = fit_copy(inner, X, groups)
        step = fitted_step(self.estimator_)
        record_columns(self, X)
        return step

    def _variable_names(self) -> list[Hashable] | None:
        return feature_names(self.estimator_)

    def _excess(self, X: Table) -> Rows:
        step, transformed = innermost(self.estimator_, X)
        return step._excess(transformed)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        *_, last = layers(self)
        tags.input_tags.allow_nan = get_tags(last).input_tags.allow_nan
        return tags
