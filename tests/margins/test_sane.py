"""However a record was kept, its levels are ones that could be printed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario.margins import GEV
from skvario.risk import JointTail
from tests.helpers import dated, ignore_data_warnings

pytestmark = ignore_data_warnings


def spoil(x, rng):
    """Round, cap, shorten and thin a record, each half of the time."""
    if rng.random() < 0.5:
        step = x.std() * rng.choice([0.01, 0.2, 0.6])
        x = np.round(x / step) * step * (1 + 1e-15 * rng.standard_normal(len(x)))
    if rng.random() < 0.5:
        x = np.minimum(x, np.sort(x)[-rng.integers(2, 8)])
    if rng.random() < 0.5:
        x = x[: len(x) // 3]
    return np.where(rng.random(len(x)) < rng.choice([0, 0.3]), np.nan, x)


def answers(fit, years):
    return np.ravel([fit.return_level(years), *fit.level_interval(years)])


def assert_sane(x, level, low, high):
    middle, top = np.nanmedian(x), np.nanmax(x)
    reach = top - middle
    assert middle < low < level < high < top + 25 * reach
    assert top - reach < level < top + 8 * reach
    assert high - low > reach / 100


@pytest.mark.parametrize("seed", range(60))
def test_annual_maxima(seed):
    rng = np.random.default_rng(seed)
    truth = stats.genextreme(rng.uniform(-0.3, 0.3), 100, 20)
    x = spoil(truth.rvs(rng.integers(45, 100), random_state=rng), rng)[:, None]
    assert_sane(x, *(found := answers(GEV().fit(x), 100)))
    moved = answers(GEV().fit(x / 1000 - 0.1), 100)
    assert_allclose(1000 * (moved + 0.1), found, rtol=1e-3)


@pytest.mark.parametrize("seed", range(24))
def test_daily_rows(seed):
    rng = np.random.default_rng(seed)
    truth = [stats.gamma(0.7), stats.norm(10), stats.t(4, 10), stats.beta(3, 3)]
    x = spoil(truth[seed % 4].rvs(3000, random_state=rng), rng)[:, None]
    risk = JointTail(gap=[None, 3][seed // 4 % 2])
    level, low, high = answers(risk.fit(dated(x)), 20)
    step = np.diff(np.unique(x[~np.isnan(x)].round(9))).min()  # counts come in steps
    assert_sane(x, level, low - step, high + step)
