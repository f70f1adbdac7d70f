"""The volatility along a record, from which any rows of a later table go on."""

from typing import NamedTuple

import numpy as np

from skvario._time import DAYS_A_YEAR
from skvario._utils.messages import warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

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

    def before(self, year: float) -> Floats:
        """Return the means at a time, with a warning if the rows up to it are lost."""
        place = self.years.searchsorted(year)
        if 1 < place == self.years.size:
            usual = np.quantile(np.diff(self.years), USUAL_WAITS, method="lower")
            wait = year - self.years[-1]
            if wait > WAIT_TOLERANCE * usual:
                warn(
                    f"X starts {wait * DAYS_A_YEAR:.3g} days after the last row that "
                    "the fit has seen, and goes on from the volatility of that time. "
                    "Pass the rows between too, or give them to update first."
                )
        return self.means[place]

    def extended(self, years: Floats, means: Floats) -> "History":
        """Return it with m more rows, whose `means` have the shape (m + 1, d)."""
        years = np.maximum.accumulate(np.r_[self.years, years])
        return History(years, np.r_[self.means[:-1], means])
