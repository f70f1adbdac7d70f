"""A pair that is seldom observed together harms only itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import squareform

from skvario import VVariogramCV
from skvario.estimators import Madogram, fill_in, make_valid
from skvario.exceptions import DataWarning
from skvario.geometry import is_variogram, to_pairs, variogram_to_chi
from tests.helpers import annual_record

# Columns 0, 1 and 2 break the triangle inequality, so no valid matrix holds them.
CONTRADICTORY = to_pairs(
    np.array([[0, 1, 4.5, 9], [1, 0, 1, 2], [4.5, 1, 0, 1], [9, 2, 1, 0]])
)
SHORT = CONTRADICTORY == 9


def test_entries_that_contradict_one_another_still_fill_in_a_pair():
    filled = to_pairs(fill_in(CONTRADICTORY, SHORT))
    assert_array_equal(filled[~SHORT], CONTRADICTORY[~SHORT])
    # As a distance, it lies between those that the path over column 1 allows.
    assert (np.sqrt(2) - 1) ** 2 < filled[SHORT] < (np.sqrt(2) + 1) ** 2


@pytest.mark.parametrize("estimate", [0, 1e6, np.nan])
def test_a_short_pair_has_no_say(estimate):
    rows = np.where(SHORT, 5, 50)
    valid = make_valid(np.where(SHORT, estimate, CONTRADICTORY), SHORT, rows)
    assert is_variogram(valid)
    assert_array_equal(valid, make_valid(CONTRADICTORY, SHORT, rows))
    ours, given = variogram_to_chi(valid), variogram_to_chi(squareform(CONTRADICTORY))
    assert_allclose(to_pairs(ours)[~SHORT], to_pairs(given)[~SHORT], atol=0.05)


@pytest.mark.filterwarnings("ignore::skvario.exceptions.DataWarning")
@pytest.mark.parametrize("estimator", [VVariogramCV(), Madogram()], ids=repr)
def test_rivers_keep_their_dependence_in_a_network_with_short_overlaps(estimator):
    X = annual_record("atlantic_flow_maxima")
    network = estimator.fit(X).to_frame("chi")
    assert estimator.variogram_.max() < 100
    pair = ["01AK007", "01AL002"]
    alone = estimator.fit(X[pair]).chi_[0, 1]
    assert network.loc[*pair] == pytest.approx(alone, abs=0.1)


def test_the_pilot_of_the_least_mass_direction_fills_in_a_short_pair(raw):
    whole = VVariogramCV(directions=["v0*"]).fit(raw).chi_
    X = raw.copy()
    X[:500, 0] = X[501:, 1] = np.nan
    with pytest.warns(DataWarning, match="filled in"):
        fit = VVariogramCV(directions=["v0*"]).fit(X)
    assert_allclose(fit.chi_[2:, 2:], whole[2:, 2:], atol=0.05)
