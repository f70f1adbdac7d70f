"""Rows in which one column has bounds of its own, against plain draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario._copula._conditional_extremes import fit_conditional_extremes
from skvario._copula._copula import Component, Copula, Group
from skvario._copula._families import Family

STUDENT = Component(Family("Student", 4), 1, 0.5 + 0.5 * np.eye(3))
FREE = np.zeros(3), np.full(3, np.inf)


@pytest.mark.parametrize("empirical", [False, True])
def test_led_rows_are_plain_rows_within_their_bounds(empirical):
    rng, group = np.random.default_rng(0), Group(np.arange(3), [STUDENT])
    if empirical:
        rows = Copula([group]).draw(*FREE, 1000, rng)
        model = fit_conditional_extremes(rows, np.ones(1000), 0.07)
        group = group._replace(empirical=model, weight=0.99)
    copula, kinds = Copula([group]), np.arange(30_000) % 3
    leads, low, high = (
        np.array([0, 0, 2]),
        np.array([1, 3, 2]),
        np.array([2, np.inf, 3]),
    )
    led = copula.draw_led(leads[kinds], low[kinds], high[kinds], rng)
    plain = copula.draw(*FREE, 200_000, rng)
    for k, lead in enumerate(leads):
        inside = (plain[:, lead] > low[k]) & (plain[:, lead] <= high[k])
        assert_allclose(led[kinds == k].mean(0), plain[inside].mean(0), rtol=0.04)


def test_on_top_skips_only_the_rows_whose_lead_is_not_greatest():
    copula, leads = Copula([Group(np.arange(3), [STUDENT])]), np.arange(300) % 3
    box = leads, np.full(300, 2.0), np.full(300, np.inf)
    every = copula.draw_led(*box, np.random.default_rng(0))
    some = copula.draw_led(*box, np.random.default_rng(0), on_top=True)
    assert_array_equal(some, every * (every.argmax(axis=1) == leads)[:, None])
