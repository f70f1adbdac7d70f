"""The extremal tree."""

from typing import Any

from skvario._utils.typing import Bools, Floats
from skvario.graph._adjacency import spanning_tree
from skvario.graph._base import BaseGraph, positive_variogram


class ExtremalTree(BaseGraph):
    """The minimum spanning tree of a variogram (Engelke and Volgushev, 2022).

    In the completed ``variogram_``, an entry is the sum over the edges between its two
    columns.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        What estimates the variogram; by default `VVariogramCV`.

    Attributes
    ----------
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
    EGLearn : A graph that may have cycles.

    References
    ----------
    Engelke, S. and Volgushev, S. (2022). Structure learning for extremal tree models.
    Journal of the Royal Statistical Society B.

    Examples
    --------
    >>> from skvario.graph import ExtremalTree
    >>> from skvario.models import HuslerReiss
    >>> chain = HuslerReiss([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
    >>> ExtremalTree().fit(chain.sample_max_stable(2000, random_state=0)).edges_
    array([[0, 1],
           [1, 2]])
    """

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        return spanning_tree(step.variogram_), positive_variogram(step)
