import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from skvario._utils import memory
from skvario.geometry._conversions import to_pairs
from skvario.metrics._likelihood import LikelihoodTable, log_likelihood
from skvario.preprocessing import exceedances
from tests.helpers import with_gaps


@pytest.fixture
def excess(raw):
    return np.maximum(with_gaps(exceedances(raw, 0.9), 0.1), 0)


@pytest.mark.parametrize("scale", [0, 1e-5, 0.01, 1, 100])
def test_the_table_equals_the_likelihood(excess, weak, scale):
    gamma = scale * weak[:5, :5]
    tabulated = LikelihoodTable(excess).log_likelihood(to_pairs(gamma)).sum()
    assert tabulated == pytest.approx(log_likelihood(excess, gamma).sum(), rel=1e-5)


def test_the_maximiser(excess):
    def loss(entry):
        return -log_likelihood(excess[:, :2], entry * (1 - np.eye(2))).sum()

    best = minimize_scalar(loss, bounds=(0.01, 30)).x
    assert LikelihoodTable(excess).maximiser()[0] == pytest.approx(best, rel=0.01)


def test_many_variograms_at_once(monkeypatch, excess, weak):
    table = LikelihoodTable(excess)
    entries = np.outer([0, 1, 9], to_pairs(weak[:5, :5]))
    singly = [table.log_likelihood(row) for row in entries]
    monkeypatch.setattr(memory, "BLOCK_SIZE", 96)
    np.testing.assert_allclose(table.log_likelihood(entries), singly, rtol=1e-13)
