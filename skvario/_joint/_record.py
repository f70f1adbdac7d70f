"""The record: the rows that a fit keeps, and new rows as it sees them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._clusters import N_CODES, Clusters, encode_record, inflation, sliding_max
from skvario._nonstationary import LocationScale
from skvario._stats import choose_rows, rank_columns
from skvario._utils.messages import no_data_warnings
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins import FittedMargins, Observed, midway, spread_classes


@stored
class Record(NamedTuple):
    """Some rows of a record, as a sample of it."""

    #: Less `centre`, so that single precision will do.
    rows: NDArray[np.float32]
    centre: Floats
    #: How many rows of the record each stands for.
    weights: Floats
    #: How many of those are worth one independent row, in each column's tail.
    inflation: Floats

    def select(self, columns: Ints) -> "Record":
        """Return the rows in which some columns are all observed."""
        rows = self.rows[:, columns]
        seen = ~np.isnan(rows).any(axis=1)
        centre, inflation = self.centre[columns], self.inflation[columns]
        return Record(rows[seen], centre, self.weights[seen], inflation)


def sample_record(values: Floats, worth: float) -> Record:
    """Return the sample of rows in the order of time, each of which counts `worth`."""
    margins, _ = rank_columns(values)
    centre = np.nanmedian(values, axis=0)
    rows, weights = choose_rows(margins)
    kept = (values[rows] - centre).astype(np.float32)
    factors = inflation(margins)
    return Record(kept, centre, worth * weights, factors)


@stored
@dataclass(repr=False)
class Observations:
    """The whole record in the data's units, a byte a value, to count events in."""

    #: Of windows; without a gap, each is one row.
    rows: Clusters
    #: The variance of a count of each column's high stationary windows, over its mean.
    inflation: Floats
    #: Where the margins move, those of each row.
    conditions: Floats | None
    #: What makes these columns move, and the arguments of any `under`.
    model: LocationScale | None = field(default=None, compare=False)
    scenario: dict[str, Any] = field(default_factory=dict, compare=False)

    def select(self, columns: Ints, model: LocationScale | None) -> "Observations":
        """Return some columns. `model` is that of all, unless they have it already."""
        model = model or self.model
        if model:  # the record's volatility starts afresh, so it needs no history
            scalings = [model.columns[j] for j in columns]
            model = replace(model, columns=scalings, history=None)
        rows, factors = self.rows.select(columns), self.inflation[columns]
        return replace(self, rows=rows, inflation=factors, model=model)

    @cached_property
    def now(self) -> Clusters:
        """The rows as they would be under the conditions of the answers."""
        if self.model is None or self.conditions is None:
            return self.rows
        with no_data_warnings():  # under has given them
            rows = self.model.bring_to(
                self.rows.series, self.conditions, **self.scenario
            )
        return encode_record(rows, self.rows.run_length)

    @property
    def upper_levels(self) -> Floats:
        """Levels midway between the values of the upper codes, or NaN; (m, d)."""
        floors = self.now.floors.T[N_CODES // 2 :]
        return midway(floors[:-1], floors[1:])


def keep_observations(observed: Observed, fitted: FittedMargins) -> Observations:
    """Return the record of a fit, with its counts and classes made continuous."""
    _, (values, _, _), calendar, model, conditions = observed
    margins, z, clusters = fitted
    values, rows = spread_classes(margins.classes, values, calendar.rows), calendar.rows
    if clusters:
        gap = clusters.run_length
        (series, rows), z = calendar.spread(values, gap), clusters.series
    else:
        gap, series, z = 1, values[rows], z[rows]
    # Without a model the clusters are the same rows, and are stored just once.
    encoded = clusters if clusters and not model else encode_record(series, gap)
    factors = inflation(sliding_max(z, gap))
    return Observations(encoded, factors, conditions[rows] if model else None)
