"""Looking inside pipelines and searches."""

from contextlib import suppress
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skvario._utils.typing import Table


def final_step(estimator: Any) -> Any:
    """Return the last step of a pipeline, or the winner of a fitted search."""
    if isinstance(estimator, Pipeline):
        return final_step(estimator[-1])
    if hasattr(estimator, "best_estimator_"):
        return final_step(estimator.best_estimator_)
    return estimator


def fitted_step(estimator: Any) -> Any:
    """Return the final step, which must be fitted and have a variogram."""
    step = final_step(estimator)
    check_is_fitted(step)
    if not hasattr(step, "_variable_names"):
        raise ValueError(
            "estimator must be a skvario estimator, or a pipeline or search that ends "
            f"in one; {type(step).__name__} has no variogram_."
        )
    return step


def feature_names(estimator: Any) -> list[str] | None:
    """Return the names of the columns that reach the final step, if they are known."""
    if hasattr(estimator, "best_estimator_"):
        return feature_names(estimator.best_estimator_)
    step = final_step(estimator)
    names = step._variable_names()
    if names is not None or not isinstance(estimator, Pipeline):
        return names
    names = getattr(estimator, "feature_names_in_", None)
    if names is not None:
        with suppress(AttributeError):  # follow steps that select or reorder
            names = estimator[:-1].get_feature_names_out()
    if names is None or len(names) != step.n_features_in_:
        return None
    return [str(name) for name in names]


def innermost(estimator: Any, X: Table) -> tuple[Any, Table]:
    """Return the fitted estimator inside any wrappers, and `X` as it sees it."""
    if isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X = estimator[:-1].transform(X)
        return innermost(estimator[-1], X)
    for attribute in ("best_estimator_", "estimator_"):
        if hasattr(estimator, attribute):
            return innermost(getattr(estimator, attribute), X)
    return estimator, X
