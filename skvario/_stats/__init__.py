"""Ranks, rounding, joint counts, regressions and samples: plain functions on arrays."""

from skvario._stats._bounds import FEW, Bounds, condense, rough_joint_margin
from skvario._stats._counts import (
    count_given,
    count_joint,
    count_overlap,
    count_sets,
    usual_share,
)
from skvario._stats._knots import count_among, make_knots, values_at
from skvario._stats._ranks import (
    TIES,
    count_observed,
    find_floor,
    from_margins,
    margins_among,
    raise_to_floors,
    rank_among,
    rank_columns,
    to_exponential,
)
from skvario._stats._regression import Regression, fit_quantile, fit_scale, solve
from skvario._stats._rounding import noise, piled, resolution, sign_bounds
from skvario._stats._sampling import (
    central_places,
    choose_rows,
    evenly,
    midpoints,
    pick,
    seeded_by,
    spaced,
)
from skvario._stats._survey import Survey, fit_knots, lazy_margins, recount, survey
from skvario._stats._weights import (
    check_weights,
    read_weights,
    resample,
    weighted_knots,
)
