"""Runs of extremes: the run length, windows, episodes and their lengths."""

from skvario._clusters._episodes import (
    cut_windows,
    episode_starts,
    find_peaks,
    sliding_max,
    window_step,
)
from skvario._clusters._lengths import Clusters, find_clusters
from skvario._clusters._run_length import check_gap, gap_in_rows, top_level
from skvario._clusters._runs import find_doubts, find_runs, inflation, row_exposure
