"""A fitted joint distribution, and its answers as plain functions on arrays."""

from skvario._joint._column import MAX_EPISODE_SHARE
from skvario._joint._curves import (
    KINDS,
    N_POINTS,
    find_bands,
    find_curves,
    find_design_events,
)
from skvario._joint._distribution import (
    Event,
    JointDistribution,
    check_condition,
)
from skvario._joint._draws import N_FITS, draw_fits
from skvario._joint._event_draws import event_draws, standard_draws
from skvario._joint._events import (
    CURVES,
    MAX_PART,
    Catalogue,
    EventSource,
    Loss,
    YearlyLosses,
    apply_loss,
    draw_losses,
    estimate_losses,
    warn_if_cut_off,
    warn_if_heavy,
)
from skvario._joint._misfit import check_events, check_levels, check_points
from skvario._joint._record import keep_observations, sample_record
from skvario._joint._scenarios import draw_predictive, draw_scenarios
from skvario._joint._sums import tail_of_sum
