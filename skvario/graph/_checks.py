"""Saying so when a graph means nothing, or its model misses the estimate."""

import numpy as np

from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.geometry import to_pairs, variogram_to_chi

# Two means of χ are far apart when both their difference and their ratio pass these.
# Single pairs are not compared: a graph is meant to smooth away their noise.
_CHI_DIFFERENCE, _CHI_RATIO = 0.05, 4 / 3


def check_structure(estimate: Floats) -> None:
    """Warn if all pairs are alike, so that no edge is better than another."""
    pairs = to_pairs(estimate)
    if len(pairs) > 1 and np.ptp(pairs) <= 1e-9 * pairs.max():
        warn(
            "The estimated variogram is the same for all pairs, so there is no "
            "structure to learn and the edges mean nothing. Full shrinkage "
            "(shrinkage_ = 1) causes this, and so can independent columns."
        )


def check_completion(estimate: Floats, completed: Floats) -> None:
    """Warn if a graph's model has much more or less dependence than the estimate."""
    given, own = (variogram_to_chi(to_pairs(g)).mean() for g in (estimate, completed))
    low, high = sorted([given, own])
    if high > max(low + _CHI_DIFFERENCE, low * _CHI_RATIO):
        verb = "understate" if own < given else "overstate"
        warn(
            f"The graph fits much worse than its estimator: over all pairs its chi_ "
            f"averages {own:.2f}, and the estimator's {given:.2f}. So its variogram_, "
            f"chi_ and model_ {verb} the dependence between columns without an edge. "
            "The edges can still be read; take those numbers from estimator_, or "
            "compare other graphs by their score."
        )
