"""Dependence on standard margins. It knows no units, dates or labels."""

from skvario._copula._copula import Copula, pair_log_score
from skvario._copula._counting import log_probabilities
from skvario._copula._evidence import judge_pairs, level_shares
from skvario._copula._fit import describe, fit_groups, start_share
