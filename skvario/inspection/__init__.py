"""How far to trust a fit."""

from skvario.inspection._backtest import backtest, rising_quantiles
from skvario.inspection._bootstrap import bootstrap
from skvario.inspection._compare import compare_dependence
from skvario.inspection._extremal_index import extremal_index
from skvario.inspection._tail_dependence import tail_dependence
from skvario.inspection._threshold_path import threshold_path

__all__ = [
    "backtest",
    "bootstrap",
    "compare_dependence",
    "extremal_index",
    "tail_dependence",
    "threshold_path",
]
