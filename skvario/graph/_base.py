"""What the graph estimators share: fit a variogram, choose a graph, complete."""

from abc import abstractmethod
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skvario._tables import read_table
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import column_names, name_columns, warn
from skvario._utils.typing import Bools, Floats, Table
from skvario._utils.wrappers import feature_names, final_step, fitted_step, innermost
from skvario.estimators import VariogramMixin
from skvario.exceptions import DisconnectedGraphError
from skvario.graph._adjacency import cut_off, to_edges
from skvario.graph._completion import complete_variogram
from skvario.model_selection import VVariogramCV


class BaseGraph(VariogramMixin, BaseEstimator):
    """An estimator that restricts another's variogram to a graph of its own choice."""

    estimator: Any

    @abstractmethod
    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        """Return a graph, and the variogram to complete, for a fitted estimator."""

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Estimate the variogram, learn the graph, and complete the one on the other.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            What `estimator` takes: raw data, by default.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to `estimator`, as for `VVariogramCV`.

        Returns
        -------
        self
        """
        extra = {} if groups is None else {"groups": groups}
        self.estimator_ = clone(self._inner()).fit(X, **extra)
        step = fitted_step(self.estimator_)
        source = read_table(X) if column_names(X) is None else X
        validate_data(self, source, skip_check_array=True)
        self.adjacency_, variogram = self._learn_graph(step)
        self.edges_ = to_edges(self.adjacency_)
        self._completed: Floats | None = None
        if cut_off(self.adjacency_).size:
            warn(self._explain_disconnection())
        else:
            self._completed = complete_variogram(variogram, self.adjacency_, tol=1e-8)
        return self

    @property
    def variogram_(self) -> Floats:  # type: ignore[override]
        """The variogram of `estimator_`, completed on the graph."""
        check_is_fitted(self)
        if self._completed is None:
            raise DisconnectedGraphError(self._explain_disconnection())
        return self._completed

    def _explain_disconnection(self) -> str:
        apart = name_columns(cut_off(self.adjacency_), self._variable_names())
        return (
            f"The graph is disconnected: no path leads from the rest to {apart}. It "
            "has no Hüsler–Reiss model, so no variogram_, precision_, model_ or score. "
            "Lower alpha, or use alpha='auto'."
        )

    def _inner(self) -> Any:
        return VVariogramCV() if self.estimator is None else self.estimator

    def _variable_names(self) -> list[str] | None:
        return feature_names(self.estimator_)

    def _excess(self, X: Table) -> Floats:
        step, transformed = innermost(self.estimator_, X)
        return step._excess(transformed)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = get_tags(final_step(self._inner()))
        tags.input_tags.allow_nan = inner.input_tags.allow_nan
        return tags
