"""Sparse extremal graphs by EGLearn."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.params import is_auto, is_number
from skvario._utils.typing import Bools, Floats
from skvario.geometry import complete, deflate
from skvario.graph._adjacency import cut_off
from skvario.graph._base import BaseGraph
from skvario.graph._likelihood import extended_bic
from skvario.graph._neighborhoods import MOST_VOTERS, adjacency_path

_ALPHAS = np.geomspace(0.95, 0.01, 60)
# On a wide table the path is walked in stages, each of which halves the penalty.
_N_STAGES = 6
# A completion has failed if an edge is off by more than this share of its value.
MAX_EDGE_ERROR = 1e-4


class EGLearn(BaseGraph):
    """A sparse extremal graph, by the method of Engelke, Lalancette and Volgushev.

    For each column m, lasso neighbourhood selection finds a graph on the other columns
    from the correlations of direction e_m. An edge is kept if more than half of the
    d − 2 columns that can vote on it find it.

    Beyond 40 columns, 40 of them vote, spread evenly from the most central to the most
    remote. The path then also leaves out its dense end: it stops at a fixed `alpha`, or
    once halving the penalty has found no better graph.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        What estimates the variogram; by default `VVariogramCV`.
    alpha : float or "auto", default="auto"
        The lasso penalty; a larger one gives fewer edges. "auto" takes the connected
        graph on the path with the lowest ``criterion_``. A fixed penalty may give a
        disconnected graph: `fit` then warns, and what needs a model raises
        `DisconnectedGraphError`.
    n_jobs : int, default=None
        The number of joblib workers.
    verbose : int, default=0
        Show a progress bar.

    Attributes
    ----------
    alpha_ : float
        The penalty used.
    alphas_ : ndarray of shape (n_alphas,)
        The penalties of the path, falling. A fixed `alpha` is among them.
    adjacency_path_ : ndarray of bool, of shape (n_alphas, n_features, n_features)
        The graph at each penalty.
    criterion_ : ndarray of shape (n_alphas,)
        Only for "auto": the extended Bayesian information criterion of each graph's
        completion, infinite where the graph is disconnected or its completion failed.
    adjacency_ : ndarray of bool, of shape (n_features, n_features)
        The graph, ready for ``networkx.from_numpy_array``.
    edges_ : ndarray of shape (n_edges, 2)
        Its edges, as pairs of indices i < j.
    estimator_ : estimator or pipeline
        The fitted copy of `estimator`.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    EGLatent : Allows for hidden drivers, which make this graph dense.

    References
    ----------
    Engelke, S., Lalancette, M. and Volgushev, S. (2021). Learning extremal graphical
    structures in high dimensions. arXiv:2111.00840.

    Examples
    --------
    >>> from skvario.datasets import make_variogram
    >>> from skvario.graph import EGLearn
    >>> from skvario.models import HuslerReiss
    >>> truth = HuslerReiss(make_variogram(5, "sparse", random_state=0))
    >>> EGLearn().fit(truth.sample_max_stable(5000, random_state=0)).adjacency_.shape
    (5, 5)
    """

    def __init__(
        self,
        estimator: Any = None,
        alpha: float | str = "auto",
        n_jobs: int | None = None,
        *,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        alpha = self.alpha
        auto = is_auto(alpha)
        if not (auto or (is_number(alpha) and 0 <= float(alpha) < np.inf)):
            raise ValueError(
                f"alpha must be 'auto' or a non-negative number; got {alpha!r}."
            )
        variogram = step._valid_variogram()
        if auto:
            alphas, path, self.criterion_ = search_path(
                variogram, self._effective_rows(), self.n_jobs, self.verbose
            )
            chosen = self.criterion_.argmin()
        else:
            self.__dict__.pop("criterion_", None)
            alphas = np.union1d(_ALPHAS, [alpha])[::-1]
            chosen = np.argmax(alphas == alpha)
            if len(variogram) > MOST_VOTERS:
                alphas = alphas[: chosen + 1]
            path = adjacency_path(variogram, alphas, self.n_jobs, self.verbose)
        self.alphas_, self.adjacency_path_ = alphas, path
        self.alpha_ = float(alphas[chosen])
        return path[chosen].copy(), variogram


def search_path(
    variogram: Floats, n_rows: float, n_jobs: int | None = None, verbose: int = 0
) -> tuple[Floats, Bools, Floats]:
    """Return the penalties, their graphs, and the criterion of each."""
    d = len(variogram)
    alphas: list[float] = []
    path: list[Bools] = []
    criteria: list[float] = []

    def extend(alpha: float, adjacency: Bools) -> float:
        repeated = path and np.array_equal(adjacency, path[-1])
        criterion = (
            criteria[-1] if repeated else _criterion(variogram, adjacency, n_rows)
        )
        alphas.append(alpha)
        path.append(adjacency)
        criteria.append(criterion)
        return criterion

    for stage in np.split(_ALPHAS, _N_STAGES if d > MOST_VOTERS else 1):
        graphs = adjacency_path(variogram, stage, n_jobs, verbose)
        best = min(criteria, default=np.inf)
        if min(map(extend, stage, graphs)) > best:
            break
    else:
        if np.isinf(criteria[-1]):  # no penalty at all gives the complete graph
            extend(0.0, ~np.eye(d, dtype=bool))
    return np.array(alphas), np.array(path), np.array(criteria)


def _criterion(variogram: Floats, adjacency: Bools, n_rows: float) -> float:
    """Return a graph's extended BIC, which is infinite if it has no completion.

    At a completion, −2 times the Gaussian log-likelihood is n log |Σ|₊ and a constant.
    """
    completed = try_completion(variogram, adjacency)
    if completed is None:
        return np.inf
    log_determinant = np.linalg.slogdet(deflate(-completed / 2)).logabsdet
    return extended_bic(log_determinant, n_rows, adjacency)


def try_completion(variogram: Floats, adjacency: Bools) -> Floats | None:
    """Complete a valid variogram on a graph; None if disconnected, or if that fails."""
    if cut_off(adjacency).size:
        return None
    if adjacency.sum(axis=0).min() == len(adjacency) - 1:  # the complete graph
        return variogram
    completed, error = complete(variogram, adjacency, tol=1e-6, max_iter=100)
    if error <= MAX_EDGE_ERROR:
        return completed
    warn(
        "The completion of some graphs on the path did not converge, so they were "
        "passed over. Give the estimator shrinkage='auto'.",
        ConvergenceWarning,
    )
    return None
