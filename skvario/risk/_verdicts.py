"""Whether a single pair's dependence lasts."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats
from skvario.risk._evidence import Evidence
from skvario.risk._fit import LASTS, PRIOR
from skvario.risk._groups import find_links, normal_correlation
from skvario.risk._laws import FISHER_Z
from skvario.risk._tuning import LAWS

# The odds that make a verdict.
_ODDS = 3
# With fewer rows, tests at the 1% level would miss a correlation of 0.15 half the time.
_SIZE, _ENOUGH_ROWS = 0.01, 300


def judge_pairs(margins: Floats, runs: Floats) -> NDArray[np.str_]:
    """Return a verdict for each pair, from its likelihood under each kind of law.

    `runs` has for each pair how many rows are worth one independent row.
    """
    evidence = Evidence(margins)
    log_odds = np.empty(len(evidence.rows))
    for pairs in blocks(len(log_odds), len(FISHER_Z)):
        each = np.array(
            [
                logsumexp(evidence.of_all(law, pairs) / runs[pairs, None], 1)
                for law in LAWS
            ]
        )
        each += np.log(PRIOR)[:, None]
        log_odds[pairs] = logsumexp(each[LASTS], 0) - logsumexp(each[~LASTS], 0)
    links = find_links(margins, normal_correlation(margins), _SIZE)
    linked = links[np.triu_indices_from(links, 1)]
    return np.select(
        [
            ~linked & (evidence.rows / runs >= _ENOUGH_ROWS),
            log_odds > np.log(_ODDS),
            log_odds < -np.log(_ODDS),
        ],
        np.array([["independent"], ["lasts"], ["fades"]]),
        "undecided",
    )
