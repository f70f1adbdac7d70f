"""One column's distribution, and how sure it is."""

from skvario.margins._classes import Classes, find_classes, spread_classes
from skvario.margins._intervals import likely_levels, tail_choices
from skvario.margins._margin import Margin, fit_margin, fit_peaks, fit_windows, join
from skvario.margins._pareto import usual_count

__all__ = []
