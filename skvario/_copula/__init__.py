"""Dependence on standard margins. It knows no units, dates or labels."""

from skvario._copula._copula import Copula, pair_log_score
from skvario._copula._counting import log_probabilities
from skvario._copula._evidence import (
    find_groups,
    judge_group,
    judge_pairs,
    level_shares,
    normal_correlation,
)
from skvario._copula._fit import describe, fit_groups, start_share
from skvario._copula._frailty import frailty_probabilities
from skvario._copula._plausible import (
    choose_parts,
    family_chi,
    shift_deviation,
    shifted,
)
