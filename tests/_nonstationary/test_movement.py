"""The moving location and scale, in records that were made with known ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario._nonstationary._conditions import SEASON, YEAR
from skvario._nonstationary._location_scale import _fill_in
from skvario._nonstationary._movement import fit_movement, variance_inflation
from skvario._nonstationary._terms import (
    Layout,
    choose_terms,
    make_design,
    usable_columns,
)

N = 20_000
YEARS = 1970 + np.arange(N) / 365.25
CONDITIONS = np.c_[YEARS, YEARS % 1, np.zeros(N)]
TERMS = choose_terms(CONDITIONS, [], "auto", "auto", False)
DESIGN, LAYOUT = make_design(TERMS, CONDITIONS), Layout.of(TERMS)
WAVE, TIME = np.cos(2 * np.pi * YEARS), np.linspace(-1, 1, N)
NOISE = np.random.default_rng(0).exponential(size=N)


def kept(coefficients):
    """Return the source and the order of each term that has a coefficient."""
    terms = np.c_[LAYOUT.sources, LAYOUT.orders][1:]
    return set(map(tuple, terms[coefficients[1:] != 0].tolist()))


def test_a_shift_moves_the_location_alone():
    movement = fit_movement(5 * WAVE + TIME + NOISE, DESIGN, LAYOUT)
    location, scale = movement.at(DESIGN)
    assert not movement.log
    assert list(map(kept, movement.coefficients)) == [{(SEASON, 1), (YEAR, 1)}, set()]
    assert_allclose(location, 5 * WAVE + TIME + np.log(10), atol=0.2)
    assert np.ptp(scale) == 0


def test_a_factor_moves_the_scale_with_the_location():
    factor = np.exp(WAVE + 0.3 * TIME)
    movement = fit_movement(factor * NOISE, DESIGN, LAYOUT)
    location, scale = movement.at(DESIGN)
    assert movement.log
    assert_allclose(location, factor * np.log(10), rtol=0.1)
    assert_allclose(scale / scale.mean(), factor / factor.mean(), rtol=0.1)


def test_the_errors_are_those_of_repeated_records():
    rng, design = np.random.default_rng(0), DESIGN[::10]
    records = TIME[::10] + rng.normal(size=(100, len(design)))
    fits = [fit_movement(x, design, LAYOUT) for x in records]
    line = np.argmax(LAYOUT.sources == YEAR)
    z = [
        (fit.coefficients[0, line] - 1) / np.linalg.norm(fit.errors[0, line])
        for fit in fits
        if not fit.log
    ]
    assert len(z) > 90
    assert_allclose([np.mean(z), np.std(z)], [0, 1], atol=0.3)


@pytest.mark.parametrize("repeats", [1, 10])
def test_rows_that_repeat_inflate_a_variance_by_their_number(repeats):
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(30, 1, N // repeats)).repeat(repeats, axis=2)
    found = [variance_inflation(DESIGN, each, LAYOUT)[1:] for each in scores]
    assert np.mean(found) == pytest.approx(repeats, rel=0.3)


def test_summers_alone_cannot_tell_the_higher_harmonics():
    summer = np.abs(YEARS % 1 - 0.54) < 0.125
    usable = usable_columns(DESIGN[summer], LAYOUT, np.inf)
    assert_array_equal(usable, (LAYOUT.sources != SEASON) | (LAYOUT.orders == 1))


def test_dry_days_are_filled_in_from_the_wet_days_of_other_seasons():
    z, limits = np.random.default_rng(0).normal(size=N), WAVE
    dry = z <= limits
    filled = _fill_in(z[~dry], limits[dry], -np.inf)
    assert np.all(filled <= limits[dry])
    levels = np.array([[-0.5], [0], [0.5]])
    assert_allclose((filled > levels).mean(1), (z[dry] > levels).mean(1), atol=0.02)
