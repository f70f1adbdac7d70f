"""Drawing a law's common shock where a rare event needs it, and weighting it back.

A shock is given by its log odds, which have the logistic law.
"""

import numpy as np
from scipy.special import exprel, log_expit, logsumexp, softmax

from skvario._utils.typing import Floats


def shock_nodes(margin: float) -> Floats:
    """Return whole log odds that span the shocks behind an event of this margin."""
    return np.arange(-14.0, margin + 25)


def log_shock_density(odds: Floats) -> Floats:
    """Return the logarithm of the shock's own density."""
    return log_expit(odds) + log_expit(-odds)


def draw_shocks(
    nodes: Floats, heights: Floats, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Return draws, with `heights` joined as their log density; and log weights."""
    heights = np.maximum(heights, heights.max() - 50)
    slopes = np.diff(heights) + 1e-9
    log_masses = heights[:-1] + np.log(exprel(slopes))
    edges = np.r_[0, np.cumsum(softmax(log_masses))]
    cell = (np.searchsorted(edges, uniforms) - 1).clip(0, len(slopes) - 1)
    within = ((uniforms - edges[cell]) / np.diff(edges)[cell]).clip(0, 1 - 1e-12)
    offset = np.log1p(within * np.expm1(slopes[cell])) / slopes[cell]
    log_density = heights[cell] + slopes[cell] * offset - logsumexp(log_masses)
    return (odds := nodes[cell] + offset), log_shock_density(odds) - log_density
