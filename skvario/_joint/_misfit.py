"""Holding a fit's answers against the record that it was fitted to."""

from dataclasses import replace
from typing import Any

import numpy as np

from skvario._clusters import N_CODES
from skvario._joint._distribution import Event, JointDistribution
from skvario._stats import Bounds
from skvario._utils.messages import quote, shortlist
from skvario._utils.typing import Floats
from skvario.margins import MISFIT_SIZE, Counts, warn_if_contradicted

MARGIN_ADVICE = (
    "Look at QQDisplay, and try another tail_quantile or margins, or a fit with or "
    "without a scaler."
)
EVENT_ADVICE = (
    "Go by the count, and distrust rarer answers too. Try a fit of these columns "
    "alone, or one with or without a scaler. inspection.backtest shows whether the "
    "margins or the dependence are at fault."
)


def count(
    joint: JointDistribution, event: Event, answers: Floats, yearly: bool
) -> Counts:
    """Count events in the record, beside what `answers` expect of it.

    Those are probabilities, or if `yearly` rates. Each row in which an event's columns
    are observed, and its condition holds, is a trial. A window that has lost some rows
    may have lost a short episode, but keeps a long one. So the expected count has a
    range, of which the point nearest to the record's count is taken.
    """
    assert joint.observations
    record, involved = joint.observations.now, event.involved
    above, below, given = record.encode(joint.margins.edges(np.array(event[:3])))
    # No code is above `free`. Those above `observed` are values, or anything at all in
    # a column that the event does not involve.
    free, observed = np.full_like(above, N_CODES - 1), involved - 1
    condition = np.where(np.isnan(event.given), observed, given)
    needed = np.where(np.isnan(event.above) | bool(event.at_least), observed, above)
    low = np.maximum(condition, needed)

    found = record.count(Bounds(low, below, above, event.at_least))
    trials = record.count(Bounds(condition, free, free))
    complete = Bounds(observed, free, free)
    windows = record.count(complete).held
    rows = replace(record, run_length=1).count(complete).held
    if yearly:
        answers = answers / joint.exposure(involved)[0]
    if yearly and joint.clusters:
        seen, most, dispersion = found.starts, answers * trials.following, 1
    else:  # rows come in runs: those of the columns' extremes, or the event's own
        seen, most = found.held, answers * trials.held
        of_columns = np.max(joint.observations.inflation * involved, axis=1, initial=1)
        dispersion = np.maximum(of_columns, found.held / found.starts.clip(1))
    least = most * rows / windows.clip(1)
    return Counts(seen, seen.clip(least, most), dispersion)


def check_events(
    joint: JointDistribution, events: list[Event], answers: Any, yearly: bool
) -> None:
    """Warn once if the record contradicts `answers`, which has a row for each event."""
    if joint.observations:
        asked = [(joint, *both) for both in zip(events, answers, strict=True)]
        _check(asked, yearly, EVENT_ADVICE)


def check_points(pair: JointDistribution, points: Floats, kind: str) -> None:
    """Do as `check_events` for points of return curves. A contour's are no events."""
    if kind != "contour":
        event = Event.of(points, at_least=int(kind == "or"))
        check_events(pair, [event], [pair.rates(event)], yearly=True)


def check_levels(joint: JointDistribution, levels: Floats | None = None) -> None:
    """Warn once if the record contradicts the rates of levels, of shape (m, d).

    Without any, it tests the probabilities of levels all through each column's tail.
    """
    if not joint.observations:
        return
    yearly, asked = levels is not None, []
    for j, column in enumerate(joint.singles):
        assert column.observations
        event = Event.of(
            column.observations.upper_levels if levels is None else levels[:, [j]]
        )
        asked.append((column, event, column.probabilities(event, yearly)))
    size = MISFIT_SIZE / (1 if yearly else joint.n_columns)
    _check(asked, yearly, MARGIN_ADVICE, size)


def _check(
    asked: list[tuple[JointDistribution, Event, Floats]],
    yearly: bool,
    advice: str,
    size: float = MISFIT_SIZE,
) -> None:
    """Warn once, of any distribution whose answers its record contradicts."""

    def describe(i: int, row: int) -> str:
        joint, event, _ = asked[i]
        return _describe(joint, event.take(row), yearly)

    counts = [count(*each, yearly) for each in asked]
    warn_if_contradicted(counts, describe, advice, size)


def _describe(joint: JointDistribution, event: Event, yearly: bool) -> str:
    """Return, for example, ``episodes with 'a' > 3 and 'b' ≤ 1, given 'c' > 2``."""
    above, below, given = (
        shortlist(
            f"{quote(name)} {sign} {x:.6g}"
            for name, x in zip(joint.names, levels, strict=True)
            if not np.isnan(x)
        )
        for sign, levels in zip(">≤>", event[:3], strict=True)
    )
    unit = "rows" if not joint.clusters else "episodes" if yearly else "windows"
    some = f"at_least={event.at_least} of " if event.at_least else ""
    both = " and ".join(filter(None, [above, below]))
    return f"{unit} with {some}{both}{given and ', given '}{given}"
