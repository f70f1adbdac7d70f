"""Fitted distributions of block maxima: their levels, and how sure those are."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._nonstationary import LocationScale
from skvario._stats import sign_bounds
from skvario._utils.floats import drop_missing
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._extreme_value import (
    ExtremeValue,
    count_parameters,
    distribution_at,
    lowest_counted,
    maxima_loss,
)
from skvario.margins._interface import MarginalFit
from skvario.margins._posterior import (
    Posterior,
    find_level,
    find_mode,
    find_posterior,
    profile_maximum,
    weighted_quantiles,
)

#: Takes the distributions in some conditions, on the last axis; and a number for each.
Statistic = Callable[[ExtremeValue, Any], Floats]
# The number of draws of a posterior without covariates, and with.
N_STATIONARY_DRAWS, N_MOVING_DRAWS = 1024, 4096
# A column's unit is this quantile of its distances from the median.
SPREAD_QUANTILE = 0.6
# A Gumbel distribution's scale is about this part of its deviation.
GUMBEL_SCALE = 0.8


class Maxima(MarginalFit):
    """A GEV for each of some columns. The level of a period T has probability 1 / T."""

    @property
    def moving(self) -> bool:
        """Whether it has covariates or a trend, and so an ``under``."""
        return False

    @property
    @abstractmethod
    def estimate(self) -> ExtremeValue:
        """The distributions that give the levels, of shape (n_columns,)."""

    @abstractmethod
    def draws(self) -> Iterator[tuple[ExtremeValue, Floats]]:
        """Yield blocks of the posterior and its weights, each (n_columns, n_draws)."""

    def with_posterior(self) -> "Maxima":
        """Return a fit that has `draws`."""
        return self

    def check_periods(self, periods: Floats) -> None:
        """Refuse a period of a year or less."""
        shortest = periods.min()
        if shortest <= 1:
            raise ValueError(f"years must be more than 1; got {shortest:g}.")

    def return_levels(self, periods: Floats) -> Floats:
        """Return the levels of `estimate`."""
        return self.estimate.level(1 / periods[:, None]).clip(*self.bounds)

    def predictive_levels(self, periods: Floats) -> Floats:
        """Return the levels whose mean probability over the `draws` is 1 / period."""
        found = [_predictive(*block, 1 / periods[:, None]) for block in self.draws()]
        return np.hstack(found).clip(*self.bounds)

    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return quantiles of the levels of the `draws`."""
        p, q = 1 / periods[:, None, None], (miss / 2, 1 - miss / 2)
        found = [weighted_quantiles(gev.level(p), w, q) for gev, w in self.draws()]
        return np.dstack(found).clip(*self.bounds)

    def plotting_positions(self, series: Floats) -> tuple[Floats, Floats, int]:
        """Give all n values a period: (n + 1) / k for the k-th greatest."""
        observed = -np.sort(-drop_missing(series))
        n = observed.size
        return (n + 1) / np.arange(1, n + 1), observed, n


def _predictive(draws: ExtremeValue, weights: Floats, probabilities: Floats) -> Floats:
    """Solve Σ weight · P_draw(X > x) = probability, for each column of a block."""
    location, scale, _ = np.median(draws, axis=2)

    def mean_probability(x: Floats, j: Ints) -> Floats:
        return np.vecdot(weights[j], draws.take(j).probability(x))

    columns = np.arange(scale.size)
    return find_level(mean_probability, probabilities, location, scale, columns)


@stored
@dataclass(repr=False)
class GevFit(Maxima):
    """Each column's fit by itself, to (x − centre) / spread."""

    centres: Floats
    spreads: Floats
    bounds: Floats
    #: The parameters of `distribution_at`, and their covariance.
    theta: Floats
    covariance: Floats
    #: A posterior; or else the values, a column to a row, for the profile likelihood.
    posterior: Posterior | None
    values: Floats | None
    design: Floats
    moves: str
    #: The row of the design that the answers are for.
    present: Floats

    def select(self, columns: Any) -> "GevFit":
        """Return those of some columns."""
        names = "centres", "spreads", "theta", "covariance"
        parts = {name: getattr(self, name)[columns] for name in names}
        parts["values"] = None if self.values is None else self.values[columns]
        parts["posterior"] = self.posterior and self.posterior.take(columns)
        return replace(self, bounds=self.bounds[:, columns], **parts)

    @property
    def moving(self) -> bool:
        """Whether it has covariates or a trend."""
        return self.present.size > 1

    def under(self, model: LocationScale, **scenario: Any) -> "GevFit":
        """Return the fit under other conditions of the model that gave its design."""
        (present,) = model.design_under(**scenario)
        return replace(self, present=present)

    def at(self, design: Floats, theta: Floats) -> ExtremeValue:
        """Return distributions in the data's units, by column, draw and row."""
        location, scale, shape = distribution_at(theta, design, self.moves)
        centres, spreads = self.centres[:, None, None], self.spreads[:, None, None]
        parts = centres + spreads * location, spreads * scale, shape
        return ExtremeValue._make(np.broadcast_arrays(*parts))

    @property
    def estimate(self) -> ExtremeValue:
        """The posterior means, or the maximum likelihood estimates."""
        return self.at(self.present[None], self.theta[:, None]).take((..., 0, 0))

    def draws(self) -> Iterator[tuple[ExtremeValue, Floats]]:
        """Yield blocks of the posterior and its weights, each (n_columns, n_draws)."""
        if self.posterior is None:
            raise ValueError("predictive=True needs a posterior: pass a shape_prior.")
        n_columns, n_draws = self.posterior.weights.shape
        for columns in blocks(n_columns, 8 * n_draws):
            posterior = self.posterior.take(columns)
            gev = self.select(columns).at(self.present[None], posterior.draws)
            yield gev.take((..., 0)), posterior.weights

    def with_posterior(self) -> "GevFit":
        """Return it with a posterior; by maximum likelihood, that of a flat prior."""
        if self.values is None:
            return self
        loss = maxima_loss(self.values, self.design, self.moves, None)
        posterior, _ = find_posterior(loss, self.theta, N_MOVING_DRAWS)
        return replace(self, posterior=posterior)

    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return quantiles of the posterior, or without one the profile interval."""
        if self.posterior:
            return super().level_intervals(periods, miss)

        def level(gev: ExtremeValue, period: Floats) -> Floats:
            return gev.level(1 / period)[..., 0]

        each = np.outer(periods, np.ones_like(self.centres))
        found = [self.limits_of(self.present[None], level, row, miss) for row in each]
        return np.stack(found, axis=1).clip(*self.bounds)

    def limits_of(
        self, design: Floats, of: Statistic, given: Floats, miss: float
    ) -> Any:
        """Return the limits of a statistic, of shape (2, n_columns).

        They are its posterior quantiles, or its profile interval. It is taken in the
        rows of `design`, with each column's number in `given`.
        """
        parts = blocks(given.size, 64 * max(len(self.design), 512))
        found = [self.select(k)._limits(design, of, given[k], miss) for k in parts]
        return np.hstack(found)

    def _limits(self, design: Floats, of: Statistic, given: Floats, miss: float) -> Any:
        def value(theta: Floats) -> Floats:
            return of(self.at(design, theta), given[:, None, None])

        tail, posterior = miss / 2, self.posterior
        if posterior:
            values = value(posterior.draws)
            return weighted_quantiles(values, posterior.weights, [tail, 1 - tail])
        assert self.values is not None
        loss = maxima_loss(self.values, self.design, self.moves, None)
        root = np.linalg.cholesky(self.covariance)
        greatest = partial(profile_maximum, loss, self.theta, root, ndtri(tail))
        return -greatest(lambda theta: -value(theta)), greatest(value)


def fit_maxima(
    values: Floats, design: Floats, moves: str, prior: Any, present: Floats
) -> GevFit:
    """Fit each column, for answers in the row `present` of a design."""
    centres = np.nanmedian(values, axis=0)
    # A wild value must not set the unit, unless most are tied.
    distances = np.abs(values - centres)
    spreads = np.nanquantile(distances, SPREAD_QUANTILE, axis=0)
    spreads = np.where(spreads > 0, spreads, np.nanmean(distances, axis=0))
    centres *= moves != "proportional"  # whose zero matters
    x = np.ascontiguousarray(((values - centres) / spreads).T)
    start = _start(np.maximum(x, lowest_counted(x)) if prior else x, design, moves)
    (n_columns, n_rows), fits = x.shape, list[Any]()
    n_draws = N_MOVING_DRAWS if present.size > 1 else N_STATIONARY_DRAWS
    for columns in blocks(n_columns, n_rows * (n_draws // 2 if prior else 16)):
        problem = maxima_loss(x[columns], design, moves, prior), start[columns]
        if prior:
            posterior, _ = find_posterior(*problem, n_draws)
            fits.append((*posterior.moments(), *posterior))
        else:
            mode, root = find_mode(*problem, within=1e-9)
            fits.append((mode, root @ root.mT))
    theta, covariance, *parts = map(np.concatenate, zip(*fits, strict=True))
    evidence: tuple[Any, Any] = (Posterior(*parts), None) if prior else (None, x)
    estimate = centres, spreads, sign_bounds(values), theta, covariance
    return GevFit(*estimate, *evidence, design, moves, present)


def _start(x: Floats, design: Floats, moves: str) -> Floats:
    """Return θ of Gumbel distributions by least squares, which rule no value out."""
    terms = design[:, :1] if moves == "proportional" else design
    thetas = np.zeros((len(x), count_parameters(design, moves)))
    for column, theta in zip(x, thetas, strict=True):
        seen = ~np.isnan(column)
        rows, values = terms[seen], column[seen]
        location, *_ = np.linalg.lstsq(rows, values)
        scale = max(GUMBEL_SCALE * np.std(values - rows @ location), 1e-3)
        location[0] -= np.euler_gamma * scale
        theta[: location.size], theta[design.shape[1]] = location, np.log(scale)
    return thetas
