"""Fitted distributions of block maxima: their levels, and how sure those are."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from skvario._stats import solve
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._extreme_value import ExtremeValue, distribution_at, maxima_loss
from skvario.margins._posterior import (
    Posterior,
    find_mode,
    find_posterior,
    profile_maximum,
    weighted_quantiles,
)
from skvario.margins._rounding import sign_bounds

#: Takes the distributions in some conditions, on the last axis; and a number for each.
Statistic = Callable[[ExtremeValue, Any], Floats]
# The draws of a posterior without covariates, and with.
_POINTS = 1024, 4096


class Maxima(ABC):
    """A GEV for each of some columns. Results have a row for each probability."""

    #: What no level of each column goes below, and above.
    bounds: Floats

    @property
    @abstractmethod
    def estimate(self) -> ExtremeValue:
        """The distributions that give the levels."""

    @abstractmethod
    def draws(self) -> Iterator[tuple[ExtremeValue, Floats]]:
        """Yield blocks of columns: a row of draws for each, and their weights."""

    @abstractmethod
    def select(self, columns: Any) -> Self:
        """Return those of some columns."""

    def levels(self, probabilities: Floats, predictive: bool = False) -> Floats:
        """Return the levels with these probabilities: estimated, or on average."""
        if not predictive:
            return self.estimate.level(probabilities[:, None]).clip(*self.bounds)
        found = [_predictive(*block, probabilities) for block in self.draws()]
        return np.hstack(found).clip(*self.bounds)

    def limits(self, probabilities: Floats, miss: float) -> Floats:
        """Return the lower and the upper limits of `levels`."""
        each, q = probabilities[:, None, None], (miss / 2, 1 - miss / 2)
        found = [weighted_quantiles(gev.level(each), w, q) for gev, w in self.draws()]
        return np.dstack(found).clip(*self.bounds)


def _predictive(draws: ExtremeValue, weights: Floats, probabilities: Floats) -> Floats:
    """Return the levels whose mean probability over the draws is as asked."""
    location, scale = (np.median(part, axis=1) for part in draws[:2])

    def mean(t: Floats, j: Ints) -> Floats:
        level = location[j] + scale[j] * np.sinh(t)
        each = ExtremeValue._make(part[j] for part in draws).probability(
            level[..., None]
        )
        return np.sum(weights[j] * each, axis=-1)

    t = solve(mean, -4, 30, probabilities[:, None], np.arange(len(scale)))[0]
    return location + scale * np.sinh(t)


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

    def at(self, design: Floats, theta: Floats) -> ExtremeValue:
        """Return distributions in the data's units, by column, draw and row."""
        location, scale, shape = distribution_at(theta, design, self.moves)
        centres, spreads = self.centres[:, None, None], self.spreads[:, None, None]
        parts = centres + spreads * location, spreads * scale, shape
        return ExtremeValue._make(np.broadcast_arrays(*parts))

    @property
    def estimate(self) -> ExtremeValue:
        """The posterior means, or the maximum likelihood estimates."""
        gev = self.at(self.present[None], self.theta[:, None])
        return ExtremeValue._make(part[:, 0, 0] for part in gev)

    def draws(self) -> Iterator[tuple[ExtremeValue, Floats]]:
        """Yield blocks of columns: a row of draws for each, and their weights."""
        if self.posterior is None:
            raise ValueError("predictive=True needs a posterior: pass a shape_prior.")
        for columns in blocks(len(self.theta), 8 * self.posterior.weights.shape[1]):
            posterior = self.posterior.take(columns)
            gev = self.select(columns).at(self.present[None], posterior.draws)
            yield ExtremeValue._make(part[..., 0] for part in gev), posterior.weights

    def limits(self, probabilities: Floats, miss: float) -> Floats:
        """Return the lower and the upper limits of `levels`."""
        if self.posterior:
            return super().limits(probabilities, miss)
        rows = self.present[None], lambda gev, p: gev.level(p)[..., 0]
        each = (np.full(len(self.theta), p) for p in probabilities)
        found = [self.limits_of(*rows, p, miss) for p in each]
        return np.stack(found, axis=1).clip(*self.bounds)

    def limits_of(
        self, design: Floats, of: Statistic, given: Floats, miss: float
    ) -> Any:
        """Return the limits of a statistic: its quantiles, or its profile interval."""
        parts = blocks(len(given), 64 * max(len(self.design), 512))
        found = [self.select(k)._limits(design, of, given[k], miss) for k in parts]
        return np.hstack(found)

    def _limits(self, design: Floats, of: Statistic, given: Floats, miss: float) -> Any:
        def value(theta: Floats) -> Floats:
            return of(self.at(design, theta), given[:, None, None])

        if posterior := self.posterior:
            q = miss / 2, 1 - miss / 2
            return weighted_quantiles(value(posterior.draws), posterior.weights, q)
        assert self.values is not None
        loss = maxima_loss(self.values, self.design, self.moves, None)
        root = np.linalg.cholesky(self.covariance)
        greatest = partial(profile_maximum, loss, self.theta, root, ndtri(miss / 2))
        return np.array([-greatest(lambda theta: -value(theta)), greatest(value)])


def fit_maxima(values: Floats, design: Floats, moves: str, prior: Any) -> GevFit:
    """Fit each column. The answers are for the last row, until `present` is set."""
    centres = np.nanmedian(values, axis=0)
    # A wild value must not set the unit, unless most are tied.
    distances = np.abs(values - centres)
    spreads = np.nanquantile(distances, 0.6, axis=0)
    spreads = np.where(spreads > 0, spreads, np.nanmean(distances, axis=0))
    centres *= moves != "proportional"  # whose zero matters
    x = np.ascontiguousarray(((values - centres) / spreads).T)
    n, fits = _POINTS[design.shape[1] > 1], list[Any]()
    for columns in blocks(len(x), len(design) * (n if prior else 32) // 2):
        loss = maxima_loss(x[columns], design, moves, prior)
        start = np.array(
            [_start(column, design, moves, prior) for column in x[columns]]
        )
        if prior:
            posterior = find_posterior(loss, start, n)[0]
            fits.append((*posterior.moments(), *posterior))
        else:
            mode, root = find_mode(loss, start, within=1e-9)
            fits.append((mode, root @ root.mT))
    theta, covariance, *parts = map(np.concatenate, zip(*fits, strict=True))
    evidence: Any = (Posterior(*parts), None) if prior else (None, x)
    estimate = centres, spreads, sign_bounds(values), theta, covariance
    return GevFit(*estimate, evidence[0], evidence[1], design, moves, design[-1])


def _start(x: Floats, design: Floats, moves: str, prior: Any) -> Floats:
    """Return a Gumbel distribution by least squares, which rules no value out."""
    x, design = x[seen := ~np.isnan(x)], design[seen]
    x = x.clip(np.sort(x)[len(x) // 10 + 1]) if prior else x  # as they are censored
    free = np.eye(design.shape[1])[: 1 if moves == "proportional" else None]
    location = np.linalg.lstsq(design @ free.T, x)[0] @ free
    scale = max(0.8 * np.std(x - design @ location), 1e-3)
    location[0] -= 0.58 * scale
    moving = np.zeros((design.shape[1] - 1) * (moves == "both"))
    return np.r_[location, np.log(scale), moving, 1e-6]
