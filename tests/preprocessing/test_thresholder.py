import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario import RankStandardizer, Thresholder
from skvario.exceptions import DataWarning
from skvario.preprocessing import exceedances
from tests.helpers import pipeline

SCALES = {
    "exponential": lambda u: -np.log(1 - u),
    "gumbel": lambda u: -np.log(-np.log(u)),
    "logistic": lambda u: np.log(u / (1 - u)),
}


@pytest.mark.parametrize("scale", SCALES)
def test_scales(raw, scale):
    margins, T = RankStandardizer().fit_transform(raw), SCALES[scale]
    thresholder = Thresholder(0.9, scale).fit(margins)
    Y = thresholder.transform(margins)
    assert_allclose(Y, T(1 - np.exp(-margins)) - T(0.9), atol=1e-10)
    assert_allclose(thresholder.inverse_transform(Y), margins)
    assert_array_equal(exceedances(raw, 0.9, scale=scale), Y[Y.max(axis=1) > 0])
    far = thresholder.transform([[0, 50, 800, 1e300, 1e-300]])
    assert np.isfinite(far).all()
    assert_allclose(far[0, 1:3], np.array([50, 800]) - T(0.9))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("n", [99, 999, 99_999])
def test_a_value_on_the_threshold_does_not_exceed(scale, n):
    margins = RankStandardizer().fit_transform(np.random.default_rng(0).random((n, 1)))
    for above in {1, 2, 3, 7, 10, 11, 30, 49, (n + 1) // 20, (n + 1) // 10}:
        Y = Thresholder(1 - above / (n + 1), scale).fit_transform(margins)
        assert ((Y > 0).sum(), (Y == 0).sum()) == (above - 1, 1)


@pytest.mark.parametrize("quantile", [95, 1, 0, -0.1, np.nan, "high", None, True])
def test_bad_quantile(raw, quantile):
    for call in (Thresholder(quantile).fit, lambda X: exceedances(X, quantile)):
        with pytest.raises(ValueError, match=r"quantile must be .* between 0 and 1"):
            call(raw)


@pytest.mark.parametrize(
    "spoil",
    [lambda x: 300 + 50 * x, lambda x: x / 100, np.exp, lambda x: np.exp(-np.exp(-x))],
    ids=["discharges", "returns", "heavy tails", "uniform"],
)
def test_raw_data_gets_a_warning(raw, spoil):
    with pytest.warns(DataWarning, match="RankStandardizer"):
        Thresholder().fit(spoil(raw))


@pytest.mark.parametrize("n", [10, 100, 10_000])
def test_a_true_exponential_sample_gets_none(n, recwarn):
    Thresholder().fit(np.random.default_rng(0).standard_exponential((n, 50)))
    assert not recwarn


@pytest.mark.filterwarnings("ignore:X has many ties at its greatest value")
@pytest.mark.parametrize(
    ("ties", "sign"), [("average", 1), ("max", 1), ("average", -1)]
)
def test_straddling_ties_name_the_column_and_a_quantile_that_works(frame, ties, sign):
    frame["c"] = sign * frame["c"].clip(lower=frame["c"].quantile(0.85))
    pipe = pipeline(0.5, "unit", ties=ties)[:2].set_output(transform="pandas")
    with pytest.warns(DataWarning, match="Ties straddle.*column 'c'") as caught:
        pipe.fit(frame)
    suggested = float(re.search(r"quantile=([\d.]+) would", str(caught[-1].message))[1])
    share = (
        pipe.set_params(thresholder__quantile=suggested).fit_transform(frame).c > 0
    ).mean()
    assert 1 / 1.5 <= share / (1 - suggested) <= 1.5


def test_no_exceedances_is_an_error(raw):
    with pytest.raises(ValueError, match=r"None of the 1000 rows.*Lower"):
        exceedances(raw, 0.9999)
