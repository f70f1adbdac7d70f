"""One column's distribution, and how sure it is."""

from skvario.margins._classes import find_classes, spread_classes
from skvario.margins._gev import GEV
from skvario.margins._gev_questions import ConditionalGEV
from skvario.margins._margin import (
    Margin,
    check_tail_quantile,
    fit_margin,
    fit_peaks,
    join,
)
from skvario.margins._margins import Margins, fit_margins
from skvario.margins._pareto import usual_count

__all__ = ["GEV", "ConditionalGEV"]
