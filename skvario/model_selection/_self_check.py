"""A fit's check of itself against the top of the training sample."""

import numpy as np

from skvario._clusters import inflation
from skvario._stats import count_joint
from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.exceptions import FadingDependenceWarning
from skvario.geometry import to_pairs
from skvario.preprocessing import threshold_at

# The top is this many rows a column. The first shows most, and the second most surely.
_TOP_ROWS = (20, 60)
# A smaller ratio of the expected to the observed count is not worth a warning.
_MIN_OVERSTATEMENT = 1.5
# Sampling error passes this many standard errors once in a hundred times.
_STANDARD_ERRORS = 2.33


def warn_if_fading(chi: Floats, margins: Floats) -> None:
    """Compare the joint exceedances that `chi` expects of all pairs with the count.

    The rows must be in the order of time, for their runs to show.
    """
    for share in np.divide(_TOP_ROWS, len(margins)):
        if share > 0.1:  # so short a record has no top to speak of
            return
        expected, observed, error = _compare(chi, margins, threshold_at(1 - share))
        if expected <= _MIN_OVERSTATEMENT * observed:
            continue
        error *= np.sqrt(inflation(margins, share).mean())  # runs count as one
        if expected > observed + _STANDARD_ERRORS * error:
            return warn(
                "The dependence in X weakens towards the top: above quantile "
                f"{1 - share:.4g}, chi_ promises {expected:,.0f} joint exceedances of "
                f"pairs, and X holds {observed:,.0f}. So chi_ and model_ overstate "
                "rarer joint extremes. Raise target_quantile, use "
                "skvario.risk.JointTail for probabilities, or see with "
                "skvario.inspection.tail_dependence which pairs are asymptotically "
                "independent.",
                FadingDependenceWarning,
            )


def _compare(chi: Floats, margins: Floats, level: float) -> tuple[float, float, float]:
    """Return the expected and the observed number, and the latter's standard error."""
    joint, single, rows = count_joint(margins, level)
    most = np.sqrt(single * single.T)
    expected = to_pairs(most * (chi + (1 - chi) * most / rows.clip(1))).sum()
    observed = to_pairs(joint).sum()
    # The count is binomial, in clumps: a row with k exceedances holds k(k − 1)/2 pairs.
    k = (margins > level).sum(axis=1)
    clump = max(np.sum((k * (k - 1) / 2) ** 2) / max(observed, 1), 1)
    missed = max(1 - expected / max(to_pairs(most).sum(), 1), 0)
    return expected, observed, np.sqrt(expected * missed * clump)
