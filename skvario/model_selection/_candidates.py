"""The candidates of a search, and their estimates on one set of rows."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skvario._utils.params import as_list, check_option
from skvario._utils.typing import Bools, Floats, Ints, Names, Seed
from skvario._variance import (
    count_members,
    mean_exceedances,
    mean_variogram,
    pooled_variograms,
)
from skvario.estimators import SETS, make_directions, pilot_direction
from skvario.geometry import to_pairs
from skvario.preprocessing import (
    extreme_rows,
    subtract_threshold,
    threshold_at,
    to_scale,
)

_NAMED_SETS = ("sparse", "dense", "barycenter", *SETS)


class Candidates(NamedTuple):
    """Every combination of a scale, a quantile and a set of directions, in order."""

    scales: list[str]
    quantiles: list[float]
    direction_sets: dict[str, Floats]
    min_rows: int
    #: With missing values, pooling the half-spaces is far faster than the definition.
    pooled: bool = True

    def params(self) -> list[dict[str, Any]]:
        """Return each candidate's parameters."""
        combinations = product(self.scales, self.quantiles, self.direction_sets)
        return [
            {"quantile": q, "scale": s, "directions": v} for s, q, v in combinations
        ]

    def estimate(
        self, margins: Floats, scale: str, folds: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Return the entries and the effective rows of the candidates of one scale.

        The entries' axes are the rows used, the candidate and the pair. The first uses
        all rows, and if `folds` are given, each of the others lacks one.
        """
        sets = list(self.direction_sets.values())
        if self.pooled:
            X = to_scale(margins, scale)
            levels = [threshold_at(q, scale) for q in self.quantiles]
            entries, rows = pooled_variograms(X, sets, levels, self.min_rows, folds)
        else:
            tables = (subtract_threshold(margins, q, scale) for q in self.quantiles)
            fits = [mean_variogram(Y, v, self.min_rows) for Y in tables for v in sets]
            entries = np.array([[to_pairs(fit.variogram) for fit in fits]])
            rows = np.array([fit.effective_rows for fit in fits])
        return entries.reshape(len(entries), rows.size, -1), rows.ravel()

    def half_spaces(
        self, margins: Floats, quantile: float, scale: str, directions: str
    ) -> tuple[Floats, Ints, Floats]:
        """Return the directions that a candidate uses, with their rows and masses."""
        Y = extreme_rows(subtract_threshold(margins, quantile, scale))
        V = self.direction_sets[directions]
        counts = count_members(Y, V)
        used = counts >= self.min_rows
        return V[used], counts[used], counts[used] / mean_exceedances(Y)


def make_direction_sets(
    sets: Any,
    margins: Floats,
    names: Names,
    short: Bools,
    n_directions: int,
    random_state: Seed,
) -> dict[str, Floats]:
    """Return the sets of directions that `VVariogramCV` was given, by their labels."""
    if not isinstance(sets, Mapping):
        is_matrix = getattr(sets, "ndim", 0) == 2
        listed = [sets] if is_matrix else as_list(sets, "directions")
        sets = {
            v if isinstance(v, str) else f"set {i}": v for i, v in enumerate(listed)
        }
    made, d = {}, margins.shape[1]

    def v0() -> Floats:  # one for all candidates, from the middle of their thresholds
        Y = subtract_threshold(margins, 0.85)
        return pilot_direction(margins, Y, names, 2, short)

    for label in as_list(sets, "directions"):
        directions, n_nonzero = sets[label], None
        if isinstance(directions, str) or not np.iterable(directions):
            argument = "Each of directions, unless an array,"
            check_option(directions, argument, _NAMED_SETS)
            directions, n_nonzero = {
                "sparse": ("random", min(3, d)),
                "dense": ("random", d),
                "barycenter": (["barycenter"], None),
            }.get(directions, (directions, None))
        made[label] = make_directions(
            directions, d, names, n_directions, n_nonzero, random_state, v0
        )
    return made
