"""The rows that a fit keeps: all of a short record, the outer ones of a long one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._clusters import inflation
from skvario._stats import choose_rows, rank_columns
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints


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
    margins, centre = rank_columns(values)[0], np.nanmedian(values, axis=0)
    rows, weights = choose_rows(margins)
    kept = (values[rows] - centre).astype(np.float32)
    factors = inflation(margins, len(values) ** (-1 / 3))
    return Record(kept, centre, worth * weights, factors)
