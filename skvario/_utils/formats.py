"""The released formats of pickled fits, and how each becomes today's.

Formats 2 and 3 held their parts as tuples. Today each is a dict of its fields, with
the name of its class under `KIND`.
"""

from typing import Any

import numpy as np

KIND = "__stored__"

State = dict[str, Any]

_FIELDS = {
    "Classes": "values step whole",
    "Clusters": "run_length codes levels",
    "ColumnScaling": "movement volatility floor bottom usual",
    "Component": "family weight correlation",
    "ConditionalExtremes": "points rows leads excess starts log_mass lines margins",
    "Copula": "groups",
    "Covariate": "label classes",
    "Family": "name parameter",
    "Group": "columns components empirical weight",
    "JointDistribution": "labels time_base margins clusters copula record",
    "LocationScale": "covariates means terms columns present one_row",
    "Margin": "scale shape knots images top",
    "Margins": "stationary classes n_observed model",
    "Movement": "coefficients log errors",
    "Present": "year last span dated",
    "Record": "rows centre weights inflation",
    "Term": "name source kind detail forced",
    "TimeBase": "densities months doubts trouble",
    "Volatility": "centre spread half_life blend last",
}


def migrate(classes: list[str], state: State) -> State:
    """Return today's state for an object of these classes. Its parts are loaded."""
    state = dict(state)
    if "VVariogramCV" in classes and "correction" not in state:  # format 1
        state["correction"] = None
        if "variogram_" in state:
            state["uncorrected_variogram_"] = state["variogram_"]
    if "VVariogramCV" in classes and "target_quantile" not in state:  # formats 1 to 4
        state["target_quantile"] = 0.99
        if "variogram_" in state:
            state["target_quantile_"] = None
    if "TailStandardizer" in classes and "_bodies" in state:
        tails = zip(state["scale_"], state["shape_"], state.pop("_bodies"), strict=True)
        state["_margins"] = [_named("Margin", *tail[:2], *tail[2]) for tail in tails]
    if "ConditionalScaler" in classes and "_levellers" in state:
        state["model_"] = _location_scale(state)
    if "JointTail" in classes:
        state = {"gap": None, "scaler": None, "margins": None} | state
        if "_mixtures" in state:
            state["distribution_"] = _joint_distribution(state)
        if "distribution_" in state:
            state["distribution_"]["copula"].pop("closed_pairs", None)  # format 4
    return state


def _named(kind: str, *values: Any) -> State:
    return {KIND: kind, **dict(zip(_FIELDS[kind].split(), values, strict=False))}


def _location_scale(state: State) -> State:
    words = {"wave": "harmonic", "line": "linear", "bend": "quadratic"}
    terms = [(a, b, words.get(c, c), *d) for a, b, c, *d in state.pop("_terms")]
    columns = [
        (_named("Movement", *movement), _named("Volatility", *volatility), *rest)
        for movement, volatility, *rest in state.pop("_levellers")
    ]
    del state["_dated"]
    return _named(
        "LocationScale",
        [_named("Covariate", *covariate) for covariate in state.pop("_covariates")],
        state.pop("_means"),
        [_named("Term", *term) for term in terms],
        [_named("ColumnScaling", *column) for column in columns],
        _named("Present", *state.pop("_present")),
        state["volatility"] is not None,
    )


def _joint_distribution(state: State) -> State:
    """Format 2 counted rows at one rate, and kept none of them."""
    gap, scaler = state.setdefault("gap_", None), state.setdefault("scaler_", None)
    state["margins_"] = tails = state["standardizer_"]
    d = tails.n_features_in_
    even = np.full(d, state["rows_per_year_"] or np.nan), np.ones((d, 12)), [""] * d
    classes = [_named("Classes", *each) for each in state.pop("_classes", [()] * d)]
    margins = tails._margins, classes, tails.n_observed_, scaler and scaler.model_
    series, record = state.pop("_record", None), state.pop("_kept", None)
    counted = state["_labels"] == list(range(state["n_features_in_"]))
    groups = [_group(*group) for group in state.pop("_mixtures")]
    return _named(
        "JointDistribution",
        None if counted else tails._variable_names(),
        _named("TimeBase", *state.pop("_years", even)),
        _named("Margins", *margins),
        gap and _named("Clusters", gap, *series),
        _named("Copula", groups),
        record and _named("Record", *record),
    )


def _group(columns: Any, parts: Any, rays: Any = None, weight: float = 0) -> State:
    parts = [_named("Component", _named("Family", *p[:2]), *p[2:]) for p in parts]
    rays = rays and _named("ConditionalExtremes", *rays)
    return _named("Group", columns, parts, rays, weight)
