"""Sparse extremal graphs beside hidden drivers."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import Pipeline

from skvario._tables import load, read_table
from skvario._utils.messages import warn
from skvario._utils.params import check_positive, is_auto
from skvario._utils.typing import Bools, Floats, Table
from skvario._utils.wrappers import holds_search, layers
from skvario.geometry import (
    laplacian,
    precision_to_variogram,
    variogram_to_precision,
)
from skvario.graph._adjacency import spanning_tree
from skvario.graph._base import BaseGraph
from skvario.graph._drivers import Split, penalized_split, prune, refit
from skvario.graph._eglearn import search_path, try_completion

# The penalties of the path, over the variogram between near neighbours.
_ALPHAS = np.geomspace(1, 0.005, 16)
# The path ends when so many in a row have found nothing better.
_PATIENCE = 4
# The time grows as the cube of the width, and here can reach a minute.
_MOST_COLUMNS = 150


class EGLatent(BaseGraph):
    """A sparse extremal graph beside hidden drivers, by the method of Engelke and Taeb.

    A driver that is not among the columns, such as the market or a weather system,
    joins all that it acts on. This splits the precision as Θ = S − L, where S is a
    sparse graph and the rank of L is the number of drivers. It minimises
    −log |Θ|₊ − ½ tr(ΘΓ) + α(‖S‖₁ + γ tr L). For ``variogram_``, the edges and the span
    of the drivers are then fitted again without the penalty.

    It suits up to about 100 columns, and refuses more than 150.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        What estimates the variogram; by default `VVariogramCV`.
    alpha : float or "auto", default="auto"
        The penalty, in the variogram's units; a larger one gives fewer edges and
        drivers. "auto" takes the one with the lowest ``criterion_``, and drops the
        weakest drivers while that lowers it. If the graph of `EGLearn` has a lower
        criterion still, as it has around a hub, that is the result, with no driver. A
        fixed penalty keeps all its drivers.
    gamma : float, default=2
        The penalty on drivers relative to edges; a larger one gives fewer drivers and
        more edges.

    Attributes
    ----------
    n_latent_ : int
        The number of hidden drivers.
    loadings_ : ndarray of shape (n_features, n_latent_)
        How each driver acts on each column, the strongest first. Away from the edges
        and the diagonal, ``precision_`` is ``-loadings_ @ loadings_.T``.
    sparse_, low_rank_ : ndarray of shape (n_features, n_features)
        The S and L that minimise the penalised objective at ``alpha_``, before "auto"
        drops any driver.
    alpha_ : float
        The penalty used.
    alphas_, criterion_ : ndarray of shape (n_alphas,)
        Only for "auto": the penalties tried, falling, and the extended Bayesian
        information criterion of each; infinite where no refit converged.
    adjacency_ : ndarray of bool, of shape (n_features, n_features)
        The graph given the drivers, ready for ``networkx.from_numpy_array``. It need
        not be connected, since the drivers join its parts.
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
    EGLearn : A sparse graph without hidden drivers.

    References
    ----------
    Engelke, S. and Taeb, A. (2024). Extremal graphical modeling with latent variables
    via convex optimization. arXiv:2403.09604.

    Examples
    --------
    Ten columns that are joined only through an eleventh, which is not observed:

    >>> import numpy as np
    >>> from skvario.graph import EGLatent
    >>> from skvario.models import HuslerReiss
    >>> spokes = np.linspace(0.2, 1, 10)
    >>> truth = HuslerReiss(np.add.outer(spokes, spokes) * (1 - np.eye(10)))
    >>> EGLatent().fit(truth.sample_max_stable(2000, random_state=0)).n_latent_
    1
    """

    def __init__(
        self, estimator: Any = None, alpha: float | str = "auto", gamma: float = 2
    ) -> None:
        self.estimator = estimator
        self.alpha = alpha
        self.gamma = gamma

    def _fit_estimator(self, X: Table, *args: Any, **kwargs: Any) -> Any:
        if not is_auto(self.alpha):
            check_positive(self.alpha, "alpha", "auto")
        check_positive(self.gamma, "gamma")
        # Refuse before a long search, unless a pipeline may yet drop columns.
        fresh = clone(self)
        piped = any(isinstance(layer, Pipeline) for layer in layers(fresh))
        if holds_search(fresh) and not piped:
            X = load(X)
            _, n_columns = read_table(X).values.shape
            _check_width(n_columns)
        return super()._fit_estimator(X, *args, **kwargs)

    def _learn_graph(self, step: Any) -> tuple[Bools, Floats]:
        _check_width(len(step.variogram_))
        variogram = step._valid_variogram()
        unit = variogram[spanning_tree(variogram)].mean()
        scaled = variogram / unit
        if isinstance(self.alpha, str):
            splits, pruned, n_rows = [], [], self._effective_rows()
            for alpha in _ALPHAS:
                split = penalized_split(scaled, alpha, self.gamma, unit)
                splits.append(split)
                pruned.append(prune(scaled, split, n_rows))
                self.criterion_ = np.array([criterion for criterion, _ in pruned])
                chosen = self.criterion_.argmin()
                if len(splits) - chosen > _PATIENCE:
                    break
            self.alphas_ = unit * _ALPHAS[: len(splits)]
            self.alpha_ = float(self.alphas_[chosen])
            split = splits[chosen]
            # The penalty is hard on a hub, whose many edges a driver mimics for less.
            rival = _without_drivers(scaled, n_rows)
            _, kept = min(pruned[chosen], rival, key=lambda fit: fit[0])
        else:
            for name in ("alphas_", "criterion_"):
                self.__dict__.pop(name, None)
            self.alpha_ = float(self.alpha)
            split = kept = penalized_split(scaled, self.alpha_ / unit, self.gamma, unit)
        self.sparse_ = split.sparse / unit
        self.low_rank_ = split.loadings @ split.loadings.T / unit

        _, final, converged = refit(scaled, kept, rough=False)
        if not converged:
            warn(
                "EGLatent's refit without the penalty did not converge, so variogram_ "
                "and loadings_ may be off. Raise alpha, or give the estimator "
                "shrinkage='auto'.",
                ConvergenceWarning,
            )
        vectors, sizes, _ = np.linalg.svd(final.loadings, full_matrices=False)
        self.loadings_ = vectors * np.copysign(sizes, vectors.sum(axis=0)) / unit**0.5
        self.n_latent_ = len(sizes)
        return kept.adjacency, unit * precision_to_variogram(laplacian(final.weights))

    def _complete(self, variogram: Floats) -> Floats:
        return variogram  # the refit is whole already


def _without_drivers(variogram: Floats, n_rows: float) -> tuple[float, Split]:
    """Return the criterion of the graph that `EGLearn` chooses, and its split."""
    _, path, criteria = search_path(variogram, n_rows)
    adjacency = path[criteria.argmin()]
    completed = try_completion(variogram, adjacency)
    assert completed is not None  # its criterion is finite
    sparse = np.where(adjacency, variogram_to_precision(completed), 0)
    return prune(variogram, Split(sparse, np.empty((len(sparse), 0))), n_rows)


def _check_width(n_columns: int) -> None:
    if n_columns > _MOST_COLUMNS:
        raise ValueError(
            f"EGLatent takes at most {_MOST_COLUMNS} columns, as its time grows with "
            f"their cube; got {n_columns:,}. Use EMTP2 or EGLearn, or fewer columns."
        )
