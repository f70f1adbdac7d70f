"""What the graph estimators share: estimate, choose a graph, complete and check."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import name_columns, warn
from skvario._utils.typing import Bools, Floats, Table
from skvario._utils.wrappers import find
from skvario.estimators import VariogramMixin
from skvario.exceptions import DisconnectedGraphError
from skvario.geometry import to_pairs, variogram_to_chi
from skvario.graph._adjacency import cut_off, to_edges
from skvario.graph._completion import complete_variogram
from skvario.model_selection import WrapperMixin

# Two means of χ are far apart when both their difference and their ratio pass these.
# Single pairs are not compared: a graph is meant to smooth away their noise.
_CHI_DIFFERENCE, _CHI_RATIO = 0.05, 4 / 3


class BaseGraph(WrapperMixin, VariogramMixin, BaseEstimator):
    """An estimator that restricts another's variogram to a graph that it chooses."""

    @abstractmethod
    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        """Return a graph, and the variogram to complete, for a fitted estimator."""

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Estimate the variogram, learn the graph, and complete the one on the other.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            What `estimator` takes: raw data, by default. To keep a fit that you have
            already, wrap it in scikit-learn's ``FrozenEstimator``.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self

        Warns
        -----
        DataWarning
            If the estimate has no structure, or the graph's mean χ is far from it.
        """
        step = self._fit_estimator(X, groups)
        self.adjacency_, variogram = self._learn_graph(step)
        self.edges_ = to_edges(self.adjacency_)
        self._completed = self._complete(variogram)
        pairs = to_pairs(step.variogram_)
        check_structure(pairs)
        if self._completed is not None:
            check_completion(pairs, to_pairs(self._completed))
        return self

    def _complete(self, variogram: Floats) -> Floats | None:
        """Return the variogram of the graph's model, or None where it has none."""
        if cut_off(self.adjacency_).size:
            warn(self._explain_disconnection())
            return None
        return complete_variogram(variogram, self.adjacency_, tol=1e-8)

    @property
    def variogram_(self) -> Floats:  # type: ignore[override]
        """The variogram of `estimator_`, completed on the graph."""
        check_is_fitted(self)
        if self._completed is None:
            raise DisconnectedGraphError(self._explain_disconnection())
        return self._completed

    def _effective_rows(self) -> float:
        """Return the number of Gaussian rows that the estimate is worth."""
        return find(self.estimator_, "effective_rows_").effective_rows_

    def _explain_disconnection(self) -> str:
        apart = name_columns(cut_off(self.adjacency_), self._variable_names())
        return (
            f"The graph is disconnected: no path leads from the rest to {apart}. It "
            "has no Hüsler–Reiss model, so no variogram_, precision_, model_ or score. "
            "Lower alpha, or use alpha='auto'."
        )


def positive_variogram(step: Any) -> Floats:
    """Return an estimate, valid or not, unless twin columns give it a zero."""
    variogram = step.variogram_
    return variogram if to_pairs(variogram).all() else step._valid_variogram()


def check_structure(pairs: Floats) -> None:
    """Warn if all pairs are alike, so that no edge is better than another."""
    if len(pairs) > 1 and np.ptp(pairs) <= 1e-9 * pairs.max():
        warn(
            "The estimated variogram is the same for all pairs, so there is no "
            "structure to learn and the edges mean nothing. Full shrinkage "
            "(shrinkage_ = 1) causes this, and so can independent columns."
        )


def check_completion(estimate: Floats, completed: Floats) -> None:
    """Warn if a graph's pairs have much more or less dependence than the estimate's."""
    given, fitted = variogram_to_chi([estimate, completed]).mean(axis=1)
    low, high = sorted([given, fitted])
    if high > max(low + _CHI_DIFFERENCE, low * _CHI_RATIO):
        verb = "understate" if fitted < given else "overstate"
        warn(
            f"The graph fits much worse than its estimator: over all pairs its chi_ "
            f"averages {fitted:.2f}, and the estimator's {given:.2f}. So its "
            f"variogram_, chi_ and model_ {verb} the dependence between columns "
            "without an edge. The edges can still be read; take those numbers from "
            "estimator_, or compare other graphs by their score."
        )
