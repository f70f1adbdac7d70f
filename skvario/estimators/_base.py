"""The steps of a fit that do not depend on how the directions are chosen."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.base import BaseEstimator

from skvario._stats import count_joint, read_weights, resample
from skvario._tables import validate_table
from skvario._utils.fitting import all_or_nothing
from skvario._utils.lazy import is_lazy, select_rows
from skvario._utils.memory import check_width
from skvario._utils.messages import warn
from skvario._utils.params import check_count
from skvario._utils.typing import Bools, Floats, Ints, Names, Rows, Table
from skvario._variance import count_members, mean_variogram
from skvario.estimators._input_checks import (
    check_any_half_space,
    check_nan_policy,
    check_not_degenerate,
    check_pairs_estimated,
    check_thresholded,
    survey_thresholded,
    warn_at_floor,
)
from skvario.estimators._mixins import TailsMixin
from skvario.estimators._overlap import fill_in
from skvario.estimators._shrinkage import check_shrinkage, shrink
from skvario.geometry import (
    is_variogram,
    least_mass_direction,
    nearest_variogram,
    to_pairs,
)
from skvario.preprocessing import extreme_rows


class BaseVVariogram(TailsMixin, BaseEstimator):
    """An estimator that averages Γ̂^v over the directions that it chooses."""

    min_exceedances: int
    shrinkage: float | str | None
    # One raw value may reach fit and score through logarithms that round differently.
    _tie_slack = 1e-13

    @abstractmethod
    def _choose_directions(
        self, X: Rows, Y: Rows, names: Names, repeats: Floats | None
    ) -> Floats:
        """Return the directions as rows, given the data and its extreme rows.

        Each of the latter counts `repeats` times, or once.
        """

    @abstractmethod
    def _record_directions(
        self, directions: Floats, counts: Ints, mass: Floats
    ) -> None:
        """Set the fitted attributes that describe the directions used."""

    @all_or_nothing
    def fit(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Estimate the variogram.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The output of a `Thresholder`, or a generalized Pareto sample. A Dask table
            is read block by block.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Whole weights count as repeated rows, and 0 as a dropped one. Any others
            are relative, so their sum does not matter. Give the same weights to the
            `RankStandardizer`. A Dask table takes none.

        Returns
        -------
        self
        """
        min_rows = check_count(self.min_exceedances, "min_exceedances", 2)
        check_shrinkage(self.shrinkage)
        data, names, _ = validate_table(
            self, X, reset=True, lazy=True, min_rows=2, min_columns=2
        )
        weights = repeats = read_weights(sample_weight, X, data)
        if weights is not None:
            data, weights = data[weights > 0], weights[weights > 0]
            repeats = weights[(data > 0).any(axis=1)]
        check_nan_policy(data, self.nan_policy, names)
        check_width(data.shape)
        lazy, checked = is_lazy(data), resample(data, weights)
        extremes = (
            select_rows(extreme_rows, data)
            if lazy
            else check_thresholded(checked, names)
        )
        Y = extremes if weights is None else extreme_rows(data)
        directions = self._choose_directions(data, Y, names, repeats)

        def tally(rows: Floats) -> tuple[Ints, Any]:
            return count_members(rows, directions), _count_exceeding(rows)

        if lazy:  # the pass that checks the rows also counts them
            found = survey_thresholded(data, names, tally)
            sizes, exceeding = found.tally
        else:
            sizes, exceeding = None, _count_exceeding(extremes)
        self._remember_tails(found if lazy else data, weights)
        variogram, counts, effective_rows = mean_variogram(
            Y, directions, min_rows, sizes, repeats
        )
        check_any_half_space(counts, min_rows)
        check_pairs_estimated(variogram, data, names)
        used = counts >= min_rows
        if not used.all():
            warn(
                f"{np.sum(~used)} of {len(used)} half-spaces have fewer than "
                f"min_exceedances={min_rows} rows and were left out. A lower quantile "
                "would bring them in."
            )
        check_not_degenerate(variogram, names)
        self.variogram_, self.shrinkage_ = shrink(
            variogram, self.shrinkage, effective_rows
        )
        self.effective_rows_ = effective_rows
        n_observed, above = self._n_observed, exceeding[1].diagonal()
        if repeats is not None:
            n_observed, above = np.isfinite(checked).sum(axis=0), repeats @ (Y > 0)
        warn_at_floor(self.chi_, exceeding, n_observed, names)
        kept = counts[used]
        self._record_directions(
            directions[used], kept.round().astype(np.intp), kept / above.mean()
        )
        return self


def _count_exceeding(Y: Floats) -> tuple[int, Floats, Floats]:
    """Return the number of extreme rows, and their d × d joint and single counts."""
    joint, single, _ = count_joint(Y, 0)
    return len(Y), joint, single


def pilot_direction(
    X: Rows,
    Y: Rows,
    names: Names,
    min_rows: int,
    short: Bools | bool = False,
    repeats: Floats | None = None,
) -> Floats:
    """Return v0* of the estimate that the unit directions give on the extremes `Y`.

    Pairs that are marked as `short` are filled in where they have no estimate.
    """
    estimate = mean_variogram(Y, np.eye(Y.shape[1]), min_rows, repeats=repeats)
    check_any_half_space(estimate.counts, min_rows)
    entries = to_pairs(estimate.variogram)
    check_pairs_estimated(squareform(np.where(short, 0, entries)), X, names)
    pilot = fill_in(entries, np.isnan(entries))
    if not pilot.any():
        check_not_degenerate(pilot, names)
    valid = is_variogram(pilot, allow_singular=True)
    return least_mass_direction(pilot if valid else nearest_variogram(pilot))
