"""Runs of extremes: the run length, windows, episodes and their lengths."""

from skvario._clusters._episodes import (
    cut_windows,
    episode_starts,
    find_peaks,
    sliding_max,
    window_step,
)
from skvario._clusters._lengths import Clusters, find_clusters
from skvario._clusters._run_length import (
    check_gap,
    crowding,
    find_doubts,
    gap_in_rows,
    row_exposure,
    top_level,
)
