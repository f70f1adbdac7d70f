"""The grid of candidates, and their estimates on one set of rows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from math import comb
from typing import Any, NamedTuple, Self

import numpy as np

from skvario._utils.params import as_list, check_count, check_fractions, check_option
from skvario._utils.progress import advance
from skvario._utils.typing import Floats, Ints, Names, Seed
from skvario._variance import (
    MeanVariogram,
    count_members,
    estimate_mass,
    iter_pooled_variograms,
    mean_variogram,
)
from skvario.estimators import make_directions
from skvario.geometry import to_pairs
from skvario.preprocessing import SCALES, extreme_rows, subtract_threshold

_NAMED_SETS = ("unit", "sparse", "dense", "barycenter", "random", "mixed")


class Grid(NamedTuple):
    """Every combination of a scale, a quantile and a set of directions, in order."""

    scales: list[str]
    quantiles: list[float]
    direction_sets: dict[str, Floats]
    min_rows: int
    #: With gaps, pooling the half-spaces is far faster than the pairwise definition.
    pooled: bool = True

    @classmethod
    def checked(
        cls, scales: Any, quantiles: Any, sets: dict[str, Floats], min_exceedances: Any
    ) -> Self:
        """Make the grid from the arguments of `VVariogramCV`."""
        listed = as_list(scales, "scales")
        return cls(
            [check_option(scale, "Each of scales", SCALES) for scale in listed],
            check_fractions(quantiles, "quantiles"),
            sets,
            check_count(min_exceedances, "min_exceedances", 2),
        )

    def params(self) -> list[dict[str, Any]]:
        """Return each candidate's parameters."""
        combinations = product(self.scales, self.quantiles, self.direction_sets)
        return [
            {"quantile": q, "scale": s, "directions": v} for s, q, v in combinations
        ]

    def entries(self, margins: Floats) -> tuple[Floats, Floats]:
        """Return each candidate's entries and effective rows, given the margins."""
        n_candidates, d = len(self.params()), margins.shape[1]
        entries, rows = np.empty((n_candidates, comb(d, 2))), np.empty(n_candidates)
        sets = self.direction_sets.values()
        iterate = iter_pooled_variograms if self.pooled else iter_defined_variograms
        estimates = iterate(margins, self.scales, sets, self.quantiles, self.min_rows)
        places = np.arange(n_candidates).reshape(len(self.scales), -1, len(sets))
        for i, estimate in zip(places.swapaxes(1, 2).flat, estimates, strict=True):
            entries[i], rows[i] = to_pairs(estimate.variogram), estimate.effective_rows
            advance()
        return entries, rows

    def half_spaces(
        self, margins: Floats, quantile: float, scale: str, directions: str
    ) -> tuple[Floats, Ints, Floats]:
        """Return the directions that a candidate uses, with their rows and masses."""
        Y = extreme_rows(subtract_threshold(margins, quantile, scale))
        counts = count_members(Y, self.direction_sets[directions])
        used = counts >= self.min_rows
        mass = estimate_mass(counts[used], Y)
        return self.direction_sets[directions][used], counts[used], mass


def iter_defined_variograms(
    margins: Floats,
    scales: Sequence[str],
    direction_sets: Collection[Floats],
    quantiles: Sequence[float],
    min_rows: int,
) -> Iterator[MeanVariogram]:
    """Yield the estimate of `EnsembleVVariogram` for each combination."""
    for scale, directions, quantile in product(scales, direction_sets, quantiles):
        Y = extreme_rows(subtract_threshold(margins, quantile, scale))
        yield mean_variogram(Y, directions, min_rows)


def make_direction_sets(
    sets: Any, d: int, names: Names, n_directions: int, random_state: Seed
) -> dict[str, Floats]:
    """Return the sets of directions that `VVariogramCV` was given, by their labels."""
    if not isinstance(sets, Mapping):
        listed = (
            [sets] if getattr(sets, "ndim", 0) == 2 else as_list(sets, "directions")
        )
        sets = {
            v if isinstance(v, str) else f"set {i}": v for i, v in enumerate(listed)
        }
    made = {}
    for label in as_list(sets, "directions"):
        directions, n_nonzero = sets[label], None
        if isinstance(directions, str) or not np.iterable(directions):
            check_option(
                directions, "Each of directions, unless an array,", _NAMED_SETS
            )
            directions, n_nonzero = {
                "sparse": ("random", min(3, d)),
                "dense": ("random", d),
                "barycenter": (["barycenter"], None),
            }.get(directions, (directions, None))
        made[label] = make_directions(
            directions, d, names, n_directions, n_nonzero, random_state
        )
    return made
