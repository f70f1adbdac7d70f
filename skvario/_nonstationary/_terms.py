"""The terms with which a column's level may move: seasons, time and covariates."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._conditions import DAY, FIRST, SEASON, YEAR, Covariate
from skvario._utils.messages import name_columns, quote, warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

# Three harmonics draw a wet season of a few months, and two an afternoon peak.
_HARMONICS = {"season": 3, "day": 2}
# It takes more years than these to tell a season, or a trend, from a spell of weather.
_SEASONS, _YEARS = 1.5, 2.5
# Covariates that explain this much of the years stand in for a trend.
_RIVAL = 0.2
# It takes more rows than these to tell the bend in a covariate's effect.
_ROWS = 200
# A term is left out where the terms before it explain all but this of its variance.
_NEW = 0.02


@stored
class Term(NamedTuple):
    """Columns of a design that are kept or left out together."""

    #: "season", "day", "trend", or a covariate's label.
    name: Hashable
    #: The column of the conditions that it is made from.
    source: int
    #: "harmonic", "linear", "quadratic" or "classes".
    kind: str
    #: A harmonic's number, a linear or quadratic term's range, or the number of
    #: classes.
    detail: Any
    forced: bool = False

    @property
    def refines(self) -> bool:
        """Whether it only adds detail to the first term of its name."""
        return self.kind == "quadratic" or (self.kind == "harmonic" and self.detail > 1)

    @property
    def width(self) -> int:
        """The number of its columns."""
        return (
            self.detail - 1 if self.kind == "classes" else 1 + (self.kind == "harmonic")
        )

    def expand(self, conditions: Floats) -> Floats:
        """Return its columns of the design."""
        x = conditions[:, self.source]
        if self.kind == "harmonic":
            angle = 2 * np.pi * self.detail * x
            return np.c_[np.cos(angle), np.sin(angle)]
        if self.kind == "classes":  # an unknown class is a blend of all
            marks = x[:, None] == np.arange(1, self.detail)
            return np.where(np.isnan(x[:, None]), 1 / self.detail, marks)
        low, high = self.detail
        x = (2 * x - low - high) / (high - low)
        inside = x.clip(-1, 1)  # beyond the record, a parabola goes straight on
        return (x if self.kind == "linear" else inside * (2 * x - inside))[:, None]


def choose_terms(
    conditions: Floats,
    covariates: list[Covariate],
    season: Any,
    trend: Any,
    daily: bool,
) -> list[Term]:
    """Return the terms that are worth a try. A covariate is forced, and so is True."""
    terms = []
    for source, (label, classes, _) in enumerate(covariates, FIRST):
        if classes is None:
            terms += _curve(label, source, conditions, True)[
                : 1 + (len(conditions) > _ROWS)
            ]
        elif len(classes) > 1:
            terms.append(Term(label, source, "classes", len(classes), True))
    years = np.ptp(conditions[:, YEAR])
    n_days = len(np.unique((conditions[:, YEAR] * 365).astype(int)))
    hourly = np.ptp(conditions[:, DAY]) > 0 and len(conditions) > 1.5 * n_days
    within = {"season": np.ptp(conditions[:, SEASON]) > 0.05, "day": daily and hourly}
    if season and season != "auto" and not within["season"]:
        raise ValueError("season=True needs rows at different times of the year.")
    for (name, harmonics), source in zip(
        _HARMONICS.items(), (SEASON, DAY), strict=True
    ):
        forced = season != "auto" and name == "season"
        if season and within[name] and (forced or name == "day" or years > _SEASONS):
            for k in range(1, harmonics + 1):
                terms.append(Term(name, source, "harmonic", k, forced and k == 1))
    if trend and (trend != "auto" or (years > _YEARS and not _follow_time(conditions))):
        terms += _curve("trend", YEAR, conditions, trend != "auto")
    return terms


def _follow_time(conditions: Floats) -> bool:
    """Tell whether the covariates rise or fall with the years."""
    design = np.c_[np.ones(len(conditions)), np.nan_to_num(conditions[:, FIRST:])]
    fitted = design @ np.linalg.lstsq(design, years := conditions[:, YEAR])[0]
    return bool(fitted.var() > _RIVAL * years.var())


def _curve(name: Hashable, source: int, conditions: Floats, forced: bool) -> list[Term]:
    """Return a linear and a quadratic term in a number, unless it is constant."""
    span = float(conditions[:, source].min()), float(conditions[:, source].max())
    line = Term(name, source, "linear", span, forced)
    terms = [line, Term(name, source, "quadratic", span)]
    return terms if span[0] < span[1] else []


def make_design(terms: list[Term], conditions: Floats) -> Floats:
    """Return a column of ones, and then the columns of each term."""
    columns = [term.expand(conditions) for term in terms]
    return np.column_stack([np.ones(len(conditions)), *columns])


def term_columns(terms: list[Term]) -> list[slice]:
    """Return where each term stands in the design."""
    ends = np.cumsum([1] + [term.width for term in terms])
    return list(map(slice, ends[:-1].tolist(), ends[1:].tolist()))


def distinct_terms(terms: list[Term], design: Floats) -> list[int]:
    """Return the terms that some rows of a design can tell from those before them."""
    covariance, columns = np.atleast_2d(np.cov(design.T)), term_columns(terms)
    kept: list[int] = []
    variances = np.diag(covariance).copy()
    for k in sorted(range(len(terms)), key=lambda k: terms[k].refines):
        block = covariance[columns[k], columns[k]]
        orphan = terms[k].refines and terms[k].name not in [terms[i].name for i in kept]
        spreads = np.sqrt(variances[columns[k]])
        if orphan or spreads.min() < 1e-6:
            continue
        least = np.linalg.eigvalsh(block / np.outer(spreads, spreads))[0]
        if least > (1e-6 if terms[k].forced else _NEW):
            across = covariance[columns[k]]
            covariance = covariance - across.T @ np.linalg.solve(block, across)
            kept.append(k)
    return sorted(kept)


def warn_if_left_out(covariates: list[Covariate], kept: dict[Hashable, Any]) -> None:
    """Warn of a covariate whose effect on a column cannot be told."""
    for label, *_ in covariates:
        if lacking := [j for j, has in enumerate(kept.values()) if label not in has]:
            warn(
                f"The covariate {quote(label)} is constant, or follows from the "
                f"others, in the rows of {name_columns(lacking, list(kept))}. It is "
                "given no effect there: drop it."
            )
