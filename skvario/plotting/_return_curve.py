"""Return curves of two columns, over their record."""

from collections.abc import Hashable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import column_range, find_columns
from skvario._utils.typing import Floats, Seed, Table
from skvario._utils.wrappers import find_instance
from skvario.inspection import bootstrap
from skvario.plotting._style import (
    MOVED,
    add_legend,
    get_axes,
    label_axes,
    next_color,
    plot_record,
    view_limits,
)
from skvario.risk import JointTail, risk_step, rows_now

# A resample's curve needs few points: the fit's, traced alike, cuts the same corners.
_POINTS = 7
_TITLES = {"and": "Both exceeded", "or": "Either exceeded", "contour": "Contour"}


class ReturnCurveDisplay:
    """The combinations of two columns that come once in a period, with the likeliest.

    The points are the record's rows; with a `scaler` they are brought to the conditions
    of the curves. With a `gap`, the rows of one episode count once.

    Parameters
    ----------
    record : ndarray of shape (n_samples, 2)
        The rows.
    curves, events : dict of ndarray
        For each period in years, the points of its curve, and its design event.
    labels : sequence of two str
        Those of the axes.
    kind : {"and", "or", "contour"}, default="and"
        That of the curves.
    bands : dict of ndarray, default=None
        For each period, an inner and an outer curve.
    moved : bool, default=False
        Whether the rows were brought to other conditions.

    Attributes
    ----------
    lines_, markers_ : list of matplotlib Line2D
        Each period's curve, and its design event.
    bands_ : list of matplotlib Polygon
        Each period's band, if there are any.
    points_ : matplotlib Line2D
        The record.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.risk.JointTail.return_curve : The curve's points.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import ReturnCurveDisplay
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(2000, random_state=0)
    >>> risk = JointTail(rows_per_year=50).fit(X)
    >>> display = ReturnCurveDisplay.from_estimator(risk, X, 0, 2, years=[10, 100])
    """

    def __init__(
        self,
        record: Floats,
        curves: dict[float, Floats],
        events: dict[float, Floats],
        labels: list[str],
        kind: str = "and",
        bands: dict[float, Floats] | None = None,
        moved: bool = False,
    ) -> None:
        self.record = record
        self.curves = curves
        self.events = events
        self.labels = labels
        self.kind = kind
        self.bands = bands
        self.moved = moved

    @classmethod
    def from_estimator(
        cls,
        risk: Any,
        X: Table,
        x: Hashable = 0,
        y: Hashable = 1,
        years: float | ArrayLike = (10, 100),
        kind: str = "and",
        *,
        n_resamples: int | None = None,
        confidence_level: float = 0.95,
        n_jobs: int | None = None,
        random_state: Seed = None,
        ax: Any = None,
    ) -> Self:
        """Draw the `return_curve` of a fitted `JointTail`, or of its `under`.

        `n_resamples` asks for a `bootstrap` band, which holds point by point. `X` must
        then be the record of the fit.
        """
        step, seen = risk_step(risk, X)
        rows, _ = rows_now(step, seen)
        periods = np.ravel(years).tolist()
        found = _curves(step, x, y, periods, kind)
        events = np.asarray(step.design_event(x, y, periods, kind))
        names, d = step.distribution_.labels, step.distribution_.n_columns
        columns = find_columns([x, y], names, d, "x and y")
        bands = None
        if n_resamples:
            conditions = getattr(step, "conditions", None)
            fit = step.joint_tail if conditions else risk
            if _stands_alone(fit, X):  # the pair's error hardly depends on the others
                x, y = (names[j] for j in columns)
                X = X.drop(columns=[name for name in names if name not in (x, y)])
            statistic = partial(_stretches, found, conditions, (x, y, periods, kind))
            result = bootstrap(
                fit,
                X,
                n_resamples,
                confidence_level=confidence_level,
                n_jobs=n_jobs,
                random_state=random_state,
                statistic=statistic,
            )
            cuts = np.cumsum([len(curve) for curve in found])[:-1]
            limits = np.array([result.low, result.high]) / result.estimate
            ends = np.split(limits[..., None], cuts, 1)
            bands = {}
            for period, curve, end in zip(periods, found, ends, strict=True):
                centre = _centre(curve, kind)
                bands[period] = centre + end * (curve - centre)
        curves = dict(zip(periods, found, strict=True))
        marks = dict(zip(periods, events, strict=True))
        labels = [str(names[j]) if names else f"Column {j}" for j in columns]
        moved = step.distribution_.margins.model is not None
        return cls(rows[:, columns], curves, marks, labels, kind, bands, moved).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax, (7, 5))
        self.figure_, self.lines_, self.markers_, self.bands_ = ax.figure, [], [], []
        self.points_ = plot_record(ax, *self.record.T)
        labels = []
        for period, curve in self.curves.items():
            color = next_color(ax)
            self.lines_ += ax.plot(*curve.T, color=color)
            self.markers_ += ax.plot(*self.events[period], "D", color=color, mec="w")
            if self.bands:
                inner, outer = self.bands[period]
                outline = np.r_[inner, outer[::-1]]
                self.bands_ += ax.fill(*outline.T, color=color, alpha=0.18, lw=0)
            labels.append("1 year" if period == 1 else f"{period:g} years")
        # The ends of an "or" curve go as far as a band may.
        bounded = self.events if self.kind == "or" else self.curves
        seen = np.vstack([self.record, *bounded.values()])
        (left, bottom), (right, top) = view_limits(seen, ax.dataLim.max, room=0.35)
        ax.axis((left, right, bottom, top))
        label_axes(ax, *self.labels)
        handles = [*self.lines_, self.markers_[0]]
        add_legend(ax, handles, [*labels, "Design event"], title=_TITLES[self.kind])
        if self.moved:
            ax.set_title(f"Points {MOVED}", size=9)
        return self


def _stands_alone(fit: Any, X: Table) -> bool:
    """Tell whether a fit's arguments would do for some of the columns of `X`."""
    if not (isinstance(fit, JointTail) and hasattr(X, "iloc")):
        return False
    covariates = getattr(fit.scaler, "covariates", None)
    keys = [*X, *np.array([] if covariates is None else covariates, object).flat]
    by_label = all(isinstance(key, str) for key in keys)
    return by_label and fit.estimator is None and fit.margins is None


def _curves(risk: Any, *question: Any) -> list[Floats]:
    curves = risk.return_curve(*question)
    if isinstance(curves, list):
        return curves
    return np.split(curves.to_numpy(), np.flatnonzero(curves.index.codes[1] == 0)[1:])


def _centre(curve: Floats, kind: str) -> Floats:
    """Return a point from which each direction meets a curve, and its like, once."""
    low, high = column_range(curve)
    return {"and": low, "or": 2 * low - high, "contour": curve.mean(axis=0)}[kind]


def _stretches(
    curves: list[Floats], conditions: Any, question: tuple[Any, ...], fit: Any
) -> Floats:
    """Return how much farther from the centre a refit's curves are, at each point."""
    risk, stretches = find_instance(fit, JointTail), []
    risk = risk.under(**conditions) if conditions else risk
    others = _curves(risk, *question, _POINTS)
    *_, kind = question
    for curve, other in zip(curves, others, strict=True):
        centre = _centre(curve, kind)
        ways, corners = ((points - centre) @ [1, 1j] for points in (curve, other))
        if kind != "contour":  # its ends go on along the axes
            ends = np.array([-1, -1j] if kind == "and" else [1j, 1])
            corners = np.r_[corners, corners[[0, -1]] + 1e3 * np.abs(ways).max() * ends]
        angles, first = np.unique(np.angle(corners), return_index=True)
        k = angles.searchsorted(np.angle(ways))
        start, end = corners[first.take([k - 1, k], mode="wrap")]
        side = end - start
        # The points are complex numbers, and these are cross products.
        stretches.append((start.conj() * side).imag / (ways.conj() * side).imag)
    return np.concatenate(stretches)
