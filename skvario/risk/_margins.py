"""The step of a fit that gives each column its margin, and keeps some of the rows."""

from typing import Any

import numpy as np

from skvario._tables import Columns, record_columns
from skvario._time import Calendar
from skvario._utils.typing import Floats
from skvario.margins import Classes, fit_margin, fit_windows
from skvario.preprocessing import TailStandardizer


def fit_margins(
    table: Columns,
    values: Floats,
    classes: list[Classes],
    tail_quantile: Any,
    calendar: Calendar,
    gap: int | None,
) -> tuple[TailStandardizer, Any]:
    """Return the margins of `values`, which stand for `table`; and any `encode`."""
    standardizer = TailStandardizer(tail_quantile)
    record_columns(standardizer, table)
    quantiles = [standardizer._quantile()] * len(classes)
    for j, own in enumerate(classes):
        if own.values.size and not own.step:  # the tail is the last class
            column = table.values[:, j]
            quantiles[j] = 1 - np.sum(column == own.values[-1]) / np.sum(
                ~np.isnan(column)
            )
    if gap:
        margins, n_observed, record = fit_windows(calendar, values, gap, quantiles)
    else:
        n_observed, record = np.sum(~np.isnan(values), axis=0), None
        columns = zip(np.sort(values.T), n_observed, quantiles, strict=True)
        margins = [fit_margin(ordered[:n], q) for ordered, n, q in columns]
    return standardizer._keep([m.thinned() for m in margins], n_observed), record
