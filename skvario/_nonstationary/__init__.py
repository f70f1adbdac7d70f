"""How a margin moves with season, time, covariates and volatility."""

from skvario._nonstationary._column_scaling import (
    ColumnScaling,
    Volatility,
    fit_scaling,
)
from skvario._nonstationary._conditions import (
    FIRST,
    SEASON,
    YEAR,
    Covariate,
    check_dates,
    filled_in_order,
    find_covariates,
    make_conditions,
    read_covariates,
    split_covariates,
)
from skvario._nonstationary._drift import warn_if_distorted, warn_if_trending
from skvario._nonstationary._location_scale import LocationScale, States
from skvario._nonstationary._mixin import (
    ConditionsMixin,
    column_spans,
    fingerprint,
    warn_if_carried,
)
from skvario._nonstationary._movement import Movement
from skvario._nonstationary._present import MAX_EXTRAPOLATION, Present, find_present
from skvario._nonstationary._terms import (
    Layout,
    Term,
    choose_terms,
    make_design,
    usable_columns,
    warn_if_left_out,
)
