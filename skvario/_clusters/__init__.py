"""Runs of extremes: the run length, windows, episodes and their lengths."""

from skvario._clusters._episodes import (
    cut_windows,
    episode_starts,
    find_peaks,
    sliding_max,
    window_step,
)
from skvario._clusters._lengths import (
    N_CODES,
    RELATIVE_TIE,
    Clusters,
    encode_record,
    find_clusters,
)
from skvario._clusters._runs import (
    are_separate,
    check_gap,
    find_doubts,
    find_runs,
    gap_in_rows,
    inflation,
    inflation_by_count,
    row_exposure,
    top_level,
)
from skvario._clusters._shares import EpisodeSets, find_sets
from skvario._clusters._years import find_episodes, find_unevenness, row_years
