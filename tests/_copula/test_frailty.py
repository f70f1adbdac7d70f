"""The frailty copula, against its simulation and its closed form."""

import numpy as np
import pytest

from skvario._copula import frailty_probabilities
from skvario._stats import Bounds

FREE = np.full(3, np.inf)


@pytest.mark.parametrize("chi", [0.01, 0.4, 0.85])
@pytest.mark.parametrize(
    "event",
    [
        Bounds.above(np.array([1.0, 2, 0])),
        Bounds(np.array([2.0, 0, 0]), np.array([np.inf, 2.5, 3]), FREE),
        Bounds(np.array([0.5, 0, 0]), FREE, np.array([2.0, 1, 3]), 2),
        Bounds(np.array([0.5, 0]), np.array([np.inf, 4]), np.array([2.0, 3]), 1),
    ],
)
def test_it_has_the_probabilities_of_its_definition(chi, event):
    rng, theta = np.random.default_rng(0), -1 / np.log2(chi)
    frailty = rng.gamma(1 / theta, size=(200_000, 1))
    rows = np.log1p(rng.exponential(size=(200_000, event.low.size)) / frailty) / theta
    holds = ((rows > event.low) & (rows <= event.high)).all(axis=1)
    holds &= np.sum(rows > event.levels, axis=1) >= event.at_least
    assert frailty_probabilities(event, chi, 5) == pytest.approx(holds.mean(), rel=0.04)


@pytest.mark.parametrize("chi", [0.01, 0.4, 1])
def test_the_integral_holds_far_out(chi):
    levels = np.array([14.0, 15, 13])
    integrated = frailty_probabilities(Bounds(0 * levels, FREE, levels, 3), chi, 25)
    closed = frailty_probabilities(Bounds.above(levels), chi, 25)
    assert integrated / closed == pytest.approx(1, abs=0.02)
