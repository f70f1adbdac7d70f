"""Checks of scalar arguments. Each error names the argument and what it may be."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from skvario._utils.messages import warn
from skvario._utils.typing import Seed


def is_integer(value: Any) -> bool:
    """Tell whether `value` is a whole number, which ``True`` is not."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    """Tell whether `value` is a real number, which ``True`` is not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_auto(value: Any) -> bool:
    """Tell whether `value` is "auto"; an array is not compared with it."""
    return isinstance(value, str) and value == "auto"


def check_fraction(value: Any, name: str, example: float = 0.95) -> float:
    """Return a number strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(
            f"{name} must be a number strictly between 0 and 1, such as {example}; "
            f"got {value!r}."
        )
    return float(value)


def check_one_sided_alpha(confidence_level: Any, example: float = 0.95) -> float:
    """Return (1 − confidence_level) / 2, the share beyond each end of an interval."""
    return (1 - check_fraction(confidence_level, "confidence_level", example)) / 2


def check_fractions(values: Any, name: str) -> list[float]:
    """Return one or several numbers strictly between 0 and 1."""
    return [check_fraction(v, f"Each of {name}") for v in as_list(values, name)]


def check_positive(value: Any, name: str, other: str = "") -> float:
    """Return a finite number above 0; `other` is a word that would have done too."""
    if not (is_number(value) and 0 < value < np.inf):
        choice = f"{other!r} or " if other else ""
        raise ValueError(f"{name} must be {choice}a positive number; got {value!r}.")
    return float(value)


def check_count(value: Any, name: str, minimum: int = 1, most: float = np.inf) -> int:
    """Return an integer from `minimum` to `most`."""
    if not (is_integer(value) and value >= minimum):
        raise ValueError(
            f"{name} must be an integer of at least {minimum}; got {value!r}."
        )
    if value > most:
        raise ValueError(f"{name} must be {most:,} at most; got {value:,}.")
    return int(value)


def check_option(value: Any, name: str, options: Collection[str]) -> str:
    """Return one of the strings in `options`."""
    if not (isinstance(value, str) and value in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def as_list(values: Any, name: str) -> list[Any]:
    """Return one value, or several, as a list that is not empty."""
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    listed = list(values)
    if not listed:
        raise ValueError(f"{name} must hold at least one value; it is empty.")
    return listed


def check_rng(random_state: Seed) -> np.random.Generator:
    """Return a generator for anything that scikit-learn or numpy takes as a seed."""
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(check_random_state(random_state).randint(2**31))
    if isinstance(random_state, np.random.Generator):
        return random_state
    if not (is_integer(random_state) and random_state >= 0):
        raise ValueError(
            "random_state must be None, a non-negative integer, or a numpy Generator "
            f"or RandomState; got {random_state!r}."
        )
    return np.random.default_rng(random_state)


class _Default(float):
    """A number that the caller has not passed."""


DEFAULT_CONFIDENCE = _Default(0.95)


def check_confidence(confidence: Any, confidence_level: Any) -> float:
    """Return the share outside an interval; either spelling gives its level."""
    if confidence_level is None:
        return 1 - check_fraction(confidence, "confidence")
    level = check_fraction(confidence_level, "confidence_level")
    if confidence is not DEFAULT_CONFIDENCE and confidence != level:
        warn(
            f"confidence={confidence!r} and confidence_level={level!r} are two names "
            "for one thing, and the second is used. Pass only one.",
            UserWarning,
        )
    return 1 - level


def check_months(months: Any, name: str = "months") -> list[int]:
    """Return one month, or several, from 1 to 12."""
    listed = as_list(months, name)
    if not all(is_integer(month) and 1 <= month <= 12 for month in listed):
        raise ValueError(f"{name} must be whole numbers from 1 to 12; got {months!r}.")
    return listed
