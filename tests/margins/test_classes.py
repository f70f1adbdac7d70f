import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario.margins import find_classes

N = 5000


@pytest.mark.parametrize(
    ("draw", "discrete", "step", "whole"),
    [
        (lambda r: r.poisson(2.5, N), True, 1, True),
        (lambda r: 10 * r.poisson(2.5, N), True, 10, True),
        (lambda r: r.integers(0, 9, N), True, 0, True),  # cloud cover in eighths
        (lambda r: r.choice([0, 0.25, 0.5, 1], N), True, 0, False),
        (lambda r: r.gamma(2, 300, N).round(), False, 0, True),
        (lambda r: r.gumbel(size=N).round(1), False, 0, False),
        (lambda r: r.gumbel(size=N), False, 0, False),
    ],
)
def test_counts_and_classes_are_told_from_measurements(draw, discrete, step, whole):
    found = find_classes(draw(np.random.default_rng(0)) * 1.0)
    assert (found.values.size > 0, found.step, found.whole) == (discrete, step, whole)


def test_spread_values_keep_their_class_and_their_side_of_any_level():
    rng = np.random.default_rng(0)
    classes = find_classes(x := rng.poisson(2.5, N) * 1.0)
    smooth = classes.spread(x, rng)
    assert len(np.unique(smooth)) > 0.9 * N
    assert_array_equal(classes.snap(smooth), x)
    levels = np.array([-1, 0, 0.5, 3, 3.99, 4, 50])
    assert_array_equal(smooth[:, None] > classes.edge(levels), x[:, None] > levels)
