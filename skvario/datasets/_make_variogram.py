"""True variograms to simulate from."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from skvario._utils.memory import MATRICES_PER_FIT, check_memory
from skvario._utils.params import check_count, check_option, check_rng
from skvario._utils.typing import Floats, Seed
from skvario.geometry import laplacian, precision_to_variogram


def make_variogram(
    n_features: int, kind: str = "spatial", random_state: Seed = None
) -> Floats:
    """Draw a valid variogram.

    Parameters
    ----------
    n_features : int
        The dimension d.
    kind : {"spatial", "random", "tree", "sparse"}, default="spatial"
        - "spatial": three times the distances between uniform sites in the unit square.
        - "random": squared distances between d Gaussian points in d + 1 dimensions,
          with a mean of 2.
        - "tree": Θ is the Laplacian of a tree in which each node joins a uniformly
          chosen earlier one.
        - "sparse": Θ is the Laplacian of a preferential-attachment graph in which each
          node joins two earlier ones.

        The graphs' edge weights are uniform from 2 to 5.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the draw.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    skvario.models.HuslerReiss : Draws data with that variogram.

    Examples
    --------
    >>> from skvario.datasets import make_variogram
    >>> from skvario.geometry import variogram_to_precision
    >>> precision = variogram_to_precision(make_variogram(6, "tree", random_state=0))
    >>> int((precision < -1e-9).sum() / 2)
    5
    """
    d, rng = check_count(n_features, "n_features", 2), check_rng(random_state)
    check_option(kind, "kind", ("spatial", "random", "tree", "sparse"))
    check_memory(MATRICES_PER_FIT * d * d, f"{d:,} columns", "Lower n_features.")
    if kind == "spatial":
        return 3 * squareform(pdist(rng.random((d, 2))))
    if kind == "random":
        points = rng.standard_normal((d, d + 1))
        return squareform(pdist(points, "sqeuclidean")) / (d + 1)

    weights = np.zeros((d, d))
    for node in range(1, d):
        if kind == "tree" or node == 1:
            parents = rng.integers(node, size=1)
        else:
            degrees = np.count_nonzero(weights[:node], axis=1)
            parents = rng.choice(node, 2, replace=False, p=degrees / degrees.sum())
        weights[node, parents] = rng.uniform(2, 5, len(parents))
        weights[parents, node] = weights[node, parents]
    return precision_to_variogram(laplacian(weights))
