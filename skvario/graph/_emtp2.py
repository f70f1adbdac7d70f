"""The extremal graph under total positivity."""

from typing import Any

import numpy as np
from scipy.spatial.distance import squareform
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Bools, Floats
from skvario.geometry import deviance, to_pairs
from skvario.graph._adjacency import spanning_tree
from skvario.graph._base import BaseGraph, positive_variogram
from skvario.graph._likelihood import descend

# Q_ij Γ_ij lies between 0 and 1, and the solver leaves a zero below this.
_LEAST_SHARE = 1e-6
_LARGEST_BREACH = 1e-4


class EMTP2(BaseGraph):
    """The totally positive graph of Röttger, Engelke and Zwiernik (2023).

    It is the likeliest model whose precision has no positive entry off the diagonal,
    so that no two columns are negatively related given the rest. That alone makes it
    sparse: there is nothing to tune. Its ``variogram_`` equals the estimator's on the
    edges and is no larger elsewhere. It is valid even if the estimator's is not, as
    with more columns than rows.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        What estimates the variogram; by default `VVariogramCV`.

    Attributes
    ----------
    adjacency_ : ndarray of bool, of shape (n_features, n_features)
        The graph, ready for ``networkx.from_numpy_array``. It is always connected.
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
    EGLearn : A sparse graph that does not assume total positivity.

    References
    ----------
    Röttger, F., Engelke, S. and Zwiernik, P. (2023). Total positivity in multivariate
    extremes. Annals of Statistics.

    Examples
    --------
    >>> from skvario.datasets import make_variogram
    >>> from skvario.graph import EMTP2
    >>> from skvario.models import HuslerReiss
    >>> truth = HuslerReiss(make_variogram(6, "sparse", random_state=0))
    >>> graph = EMTP2().fit(truth.sample_max_stable(2000, random_state=0))
    >>> bool(graph.adjacency_[truth.precision < -1e-9].all())
    True
    """

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        variogram = positive_variogram(step)
        return positive_graph(variogram), variogram


def positive_graph(variogram: Floats) -> Bools:
    """Return the support of the weights Q ≥ 0 that have the least deviance."""
    tree = spanning_tree(variogram)
    gamma = variogram / variogram[tree].mean()
    pairs = to_pairs(gamma)

    def loss(shares: Floats) -> tuple[float, Floats]:  # Q_ij Γ_ij, which scale alike
        value, gradient = deviance(squareform(shares / pairs), gamma)
        return value, to_pairs(gradient) / pairs

    best = descend(loss, to_pairs(tree.astype(np.float64)), ftol=0, lower=0)
    breach = np.abs(np.minimum(best.x, best.jac)).max()
    if breach > _LARGEST_BREACH:
        warn(
            f"EMTP2 did not converge: its optimality conditions are off by {breach:.1e}"
            ", so weak edges may be wrong. Columns that are nearly twins cause this.",
            ConvergenceWarning,
        )
    return squareform(best.x > _LEAST_SHARE)
