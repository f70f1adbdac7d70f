"""Pictures. They need the ``plot`` extra, which brings matplotlib."""

from skvario.plotting._backtest import BacktestDisplay
from skvario.plotting._chi import ChiDisplay, ConditionalChiDisplay
from skvario.plotting._distance import DistanceDisplay
from skvario.plotting._graph import GraphDisplay
from skvario.plotting._level_map import LevelMapDisplay
from skvario.plotting._loss_curve import LossCurveDisplay
from skvario.plotting._qq import QQDisplay
from skvario.plotting._return_curve import ReturnCurveDisplay
from skvario.plotting._return_level import ReturnLevelDisplay
from skvario.plotting._selection import SelectionDisplay
from skvario.plotting._threshold_path import ThresholdPathDisplay
from skvario.plotting._trend import TrendDisplay
from skvario.plotting._variogram import VariogramDisplay

__all__ = [
    "BacktestDisplay",
    "ChiDisplay",
    "ConditionalChiDisplay",
    "DistanceDisplay",
    "GraphDisplay",
    "LevelMapDisplay",
    "LossCurveDisplay",
    "QQDisplay",
    "ReturnCurveDisplay",
    "ReturnLevelDisplay",
    "SelectionDisplay",
    "ThresholdPathDisplay",
    "TrendDisplay",
    "VariogramDisplay",
]
