"""How a margin moves with season, time, covariates and volatility."""

from skvario._nonstationary._conditions import (
    YEAR,
    Covariate,
    check_dates,
    find_covariates,
    has_covariates,
    make_conditions,
    read_covariates,
    time_order,
)
from skvario._nonstationary._drift import warn_if_distorted, warn_if_trending
from skvario._nonstationary._present import Present, find_present
from skvario._nonstationary._standardizing import Leveller, fit_leveller
from skvario._nonstationary._states import States
from skvario._nonstationary._terms import (
    CALENDAR_TERMS,
    Term,
    choose_terms,
    make_design,
)
