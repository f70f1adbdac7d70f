"""One column's distribution, and how sure it is."""

from skvario.margins._checks import (
    MISFIT_SIZE,
    Counts,
    check_blocks,
    check_like_fit,
    check_margins,
    check_values,
    count_distinct,
    midway,
    warn_if_contradicted,
)
from skvario.margins._classes import Classes, find_classes, spread_classes
from skvario.margins._draws import Warp, draw_tails, resample_draws
from skvario.margins._extreme_value import ExtremeValue
from skvario.margins._gev import GEV
from skvario.margins._gev_questions import ConditionalGEV, MaximaMixin
from skvario.margins._interface import (
    Answering,
    Comparison,
    FittedMargins,
    LevelQuestions,
    MarginalFit,
    MarginMixin,
    Observed,
)
from skvario.margins._margin import (
    MAX_MARGIN,
    Margin,
    check_tail_quantile,
    fit_peaks,
    fit_rows,
    join,
)
from skvario.margins._margins import Margins
from skvario.margins._maxima import Maxima
from skvario.margins._pareto import usual_count
from skvario.margins._posterior import POINT_FREEDOM, find_posterior, fixed_points
from skvario.margins._score import (
    Transform,
    find_cuts,
    log_score,
)
from skvario.margins._tails import fit_tails

__all__ = ["GEV", "ConditionalGEV"]
