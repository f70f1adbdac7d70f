"""Counts and lengths of episodes, in records whose episodes are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._clusters import find_clusters, find_peaks
from skvario._stats import Bounds

RUN_LENGTH = 10


@pytest.mark.parametrize("size", [1, 3])
def test_peaks_count_the_storms_that_coincidence_has_joined(size):
    # Each storm takes `size` rows. At these levels up to 40% follow another too soon.
    storms = np.random.default_rng(0).random(100_000)
    peaks = find_peaks(storms.repeat(size), RUN_LENGTH * size)
    levels = np.array([[0.95], [0.98], [0.995]])
    assert_allclose((peaks > levels).sum(1), (storms > levels).sum(1), rtol=0.04)


@pytest.fixture(scope="module")
def noise():
    """So short that an event is lowered until it holds a quarter of the time."""
    return find_clusters(np.random.default_rng(0).random((3000, 60)), RUN_LENGTH)


def true_length(margin):
    """An episode starts at an exceedance that follows a window without any."""
    quiet = -np.expm1(-margin)
    return (1 - quiet) / (quiet * (1 - quiet ** (1 / RUN_LENGTH)))


@pytest.mark.parametrize("margin", [1.0, 2.0, 12.0])
def test_episodes_of_independent_rows_have_their_true_length(noise, margin):
    event = Bounds.above(np.array([[margin]]))
    columns = [noise.select([j]) for j in range(len(noise.codes))]
    by_event = np.mean([column.lengths(event) for column in columns])
    by_sets = np.mean([column.of_sets(1, margin) for column in columns])
    assert_allclose([by_event, by_sets], true_length(margin), rtol=0.03)
