"""The table of effects."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from skvario._nonstationary import FIRST, LocationScale
from skvario._utils.extras import data_frame
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats
from skvario.regression._madogram import N_BLOCKS


def critical_value(confidence_level: Any) -> float:
    """Return Student's quantile, for a variance that rests on `N_BLOCKS` squares."""
    level = check_fraction(confidence_level, "confidence_level")
    return stdtrit(N_BLOCKS, (1 + level) / 2)


def tabulate(effects: Floats, model: LocationScale, confidence_level: float) -> Any:
    """Label the effects of `fit_curves`, and put them in their covariates' units."""
    labels, units = [], []
    for term in model.terms:
        names, unit = [term.kind], 1.0
        if term.kind == "harmonic":
            names = [f"cos {term.order}", f"sin {term.order}"]
        elif term.kind == "classes":
            names = (model.covariates[term.source - FIRST].classes or [])[1:]
        else:
            unit = (np.ptp(term.detail) / 2) ** term.order
        labels += [(term.name, name) for name in names]
        units += [unit] * term.width
    effect, estimate, error = effects[1:].T / units
    margin = critical_value(confidence_level) * error
    table = data_frame(labels, columns=["covariate", "term"]).assign(
        effect=effect,
        estimate=estimate,
        standard_error=error,
        low=estimate - margin,
        high=estimate + margin,
    )
    return table.set_index(["covariate", "term"]).dropna()
