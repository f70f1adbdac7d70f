"""The volatility along a record, from which any rows of a later table go on."""

from typing import NamedTuple

import numpy as np

from skvario._time import DAYS_A_YEAR
from skvario._utils.messages import warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

# This share of a record's waits from row to row are usual: weekends, holidays.
USUAL_WAITS = 0.999
# Equal waits differ by this factor at most, as months do.
WAIT_TOLERANCE = 1.15


@stored
class History(NamedTuple):
    """The moving means v of `Volatility`, in n rows of d columns."""

    #: The rows' times in years, which never fall; all 0 without dates.
    years: Floats
    #: Before each row, and then after the last; of shape (n + 1, d).
    means: Floats

    def stretches(self, years: Floats) -> tuple[Ints, Floats]:
        """Cut rows at these times where they skip some of the record's.

        Returns the first row of each stretch but the first, and the means before each.
        Where the record repeats a date, a time tells no row, and nothing is cut.
        """
        self.warn_if_lost(years)
        places = self.years.searchsorted(years)
        skips = (np.diff(places) > 1) & np.diff(self.years).all()
        cuts = np.flatnonzero(skips) + 1
        return cuts, self.means[np.r_[places.min(), places[cuts]]]

    def warn_if_lost(self, years: Floats) -> None:
        """Warn if rows after the record start late, or mostly lie far apart."""
        waits = np.diff(years[years > self.years[-1]], prepend=self.years[-1])
        if waits.size and self.years.size > 1:
            usual = np.quantile(np.diff(self.years), USUAL_WAITS, method="lower")
            wait = max(waits[0], np.median(waits))
            if wait > WAIT_TOLERANCE * usual:
                warn(
                    f"X skips {wait * DAYS_A_YEAR:.3g} days after the last row that "
                    "the fit has seen, and holds the volatility still over them. Pass "
                    "the rows between too, or give them to update first."
                )

    def extended(self, years: Floats, means: Floats) -> "History":
        """Return it with m more rows, whose `means` have the shape (m + 1, d)."""
        years = np.maximum.accumulate(np.r_[self.years, years])
        return History(years, np.r_[self.means[:-1], means])
