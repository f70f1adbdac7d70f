"""The one way to look inside pipelines, searches, graphs and frozen estimators."""

from collections import deque
from collections.abc import Hashable, Iterator
from itertools import takewhile
from typing import Any

from sklearn import get_config
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from skvario._utils.typing import Table


def _inner(estimator: Any) -> Any:
    """Return what a wrapper holds, the fitted copy if it has one; otherwise None."""
    if isinstance(estimator, Pipeline):
        return estimator[-1]
    own = vars(estimator)  # a FrozenEstimator passes getattr on
    for name in ("best_estimator_", "estimator_", "estimator"):
        if own.get(name) is not None:
            return own[name]
    default = getattr(type(estimator), "_default_estimator", None)
    return default and default()


def layers(estimator: Any) -> Iterator[Any]:
    """Yield an estimator, the one that it wraps, and so on."""
    if not hasattr(estimator, "fit"):
        raise ValueError(f"estimator must be an estimator; got {estimator!r}.")
    while hasattr(estimator, "fit"):
        yield estimator
        estimator = _inner(estimator)


def find(estimator: Any, attribute: str) -> Any:
    """Return the outermost layer that has an attribute of its own, or None."""
    for layer in layers(estimator):
        if attribute in vars(layer) or hasattr(type(layer), attribute):
            return layer
    return None


def demand(estimator: Any, attribute: str, wanted: str, lacking: str) -> Any:
    """Do as `find`, or say what was `wanted` and what the estimator is `lacking`."""
    layer = find(estimator, attribute)
    if layer is None:
        *_, last = layers(estimator)
        raise ValueError(
            f"estimator must be {wanted}; {type(last).__name__} has no {lacking}."
        )
    return layer


def fitted_step(estimator: Any) -> Any:
    """Return the outermost layer with a variogram, which must be fitted."""
    wanted = "a skvario estimator, or a pipeline or search that ends in one"
    step = demand(estimator, "chi_", wanted, "variogram_")
    check_is_fitted(step)
    return step


def steps(estimator: Any, X: Table, refit: bool = False) -> Iterator[tuple[Any, Table]]:
    """Yield the layers, and the transformers in them, each with `X` as it sees it.

    A layer may name other fitted parts that saw its `X`, as `_side_steps`. With
    `refit`, `X` goes through copies of the transformers that are fitted to it.
    """
    for layer in layers(estimator):
        yield layer, X
        for step in getattr(layer, "_side_steps", ()):
            yield step, X
        for step in transformers(layer):
            yield step.estimator if isinstance(step, FrozenEstimator) else step, X
            X = clone(step).fit_transform(X) if refit else step.transform(X)


def reach(estimator: Any, X: Table, kind: Any, wanted: str) -> tuple[Any, Table]:
    """Return the first of the `steps` that is of a class; or say what was `wanted`."""
    if isinstance(estimator, kind):  # it need not be an estimator itself
        return estimator, X
    for step, seen in steps(estimator, X):
        if isinstance(step, kind):
            return step, seen
    raise ValueError(f"{wanted}; got {type(estimator).__name__}.")


def innermost(estimator: Any, X: Table, *, refit: bool = False) -> tuple[Any, Table]:
    """Return the last of the `steps`: the estimator inside any wrappers, and its X."""
    return deque(steps(estimator, X, refit), maxlen=1).pop()


def transformers(layer: Any) -> list[Any]:
    """Return a pipeline's steps before its last, or a layer's ``_transformers``."""
    if not isinstance(layer, Pipeline):
        return layer._transformers if hasattr(type(layer), "_transformers") else []
    return [step for _, step in layer.steps[:-1] if step not in (None, "passthrough")]


def feature_names(estimator: Any) -> list[Hashable] | None:
    """Return the labels of the columns that reach the innermost layer, if known."""
    *outer, last = layers(estimator)
    names = None
    for layer in outer:
        for step in transformers(layer):
            names = _names_out(step, _names_in(step, names))
    return _names_in(last, names)


def _names_in(step: Any, earlier: list[Hashable] | None) -> list[Hashable] | None:
    """Return the labels that a step saw; the `earlier` ones if it saw none."""
    if hasattr(step, "_variable_names"):
        seen = step._variable_names()
    else:
        seen = getattr(step, "feature_names_in_", None)
    return earlier if seen is None else _restore(seen, earlier)


def _names_out(step: Any, names: list[Hashable] | None) -> list[Hashable] | None:
    """Follow labels through a step; they are lost in one that does not say how."""
    if names is None or not hasattr(step, "get_feature_names_out"):
        return None
    try:
        return _restore(step.get_feature_names_out(list(map(str, names))), names)
    except AttributeError:  # a part of the step does not say
        return None


def _restore(texts: Any, labels: list[Hashable] | None) -> list[Hashable]:
    """Return the labels that scikit-learn has turned into text."""
    originals = {str(label): label for label in labels or []}
    return [originals.get(text, text) for text in texts]


def unfitted(estimator: Any, *, winners: bool = False) -> Any:
    """Return a copy that will learn anew, which a clone of a frozen one would not.

    With `winners`, each fitted search gives way to its best candidate.
    """
    if isinstance(estimator, FrozenEstimator):
        return unfitted(estimator.estimator, winners=winners)
    if winners and hasattr(type(estimator), "best_pipeline"):
        return estimator.best_pipeline()
    if winners and "best_estimator_" in vars(estimator):
        return unfitted(estimator.best_estimator_, winners=True)
    copy = clone(estimator)
    if copy is estimator:
        raise ValueError(f"A {type(copy).__name__} cannot be fitted to other rows.")
    inner = _inner(estimator if winners else copy)
    if not hasattr(inner, "fit"):
        return copy
    name = copy.steps[-1][0] if isinstance(copy, Pipeline) else "estimator"
    return copy.set_params(**{name: unfitted(inner, winners=winners)})


def fit_copy(estimator: Any, X: Table, groups: Any = None) -> Any:
    """Return a fitted clone, with `groups` handed to the search in it, if any."""
    copy = clone(estimator)
    name = None if groups is None else _groups_parameter(copy)
    copy.fit(X, None, **({name: groups} if name else {}))
    if any(isinstance(layer, FrozenEstimator) for layer in layers(copy)):
        step, seen = innermost(copy, X)
        step.score(seen)  # it has learnt nothing from X, but X must have its columns
    return copy


def holds_search(estimator: Any) -> bool:
    """Tell whether a fit would split the rows into folds, at any depth."""
    return any(map(_has_folds, _learning_layers(estimator)))


def _has_folds(layer: Any) -> bool:
    """Tell whether a layer has a ``cv`` parameter, as scikit-learn's searches do."""
    return "cv" in layer.get_params(deep=False)


def _learning_layers(estimator: Any) -> Iterator[Any]:
    """Yield the layers that a fit reaches: those outside any frozen one."""
    return takewhile(lambda x: not isinstance(x, FrozenEstimator), layers(estimator))


def _groups_parameter(estimator: Any) -> str | None:
    """Return the keyword under which ``fit`` takes groups, or None if it takes none."""
    if get_config()["enable_metadata_routing"]:
        routing = get_routing_for_object(estimator)
        return "groups" if routing.consumes("fit", ["groups"]) else None
    prefix = ""
    for layer in _learning_layers(estimator):
        if isinstance(layer, Pipeline):
            prefix += f"{layer.steps[-1][0]}__"
        elif has_fit_parameter(layer, "groups") or _has_folds(layer):
            return f"{prefix}groups"
    return None


class ResamplingMixin:
    """The hooks of `bootstrap`, for a fit that learns from the order of its rows.

    Each is called on the fit to the whole record, but `_finish_resample`.
    """

    estimator: Any

    def _resample_params(self, quick: bool) -> dict[str, Any]:
        """Return the parameters of a resample's fit; `quick` may narrow its search."""
        raise NotImplementedError

    def _memory(self) -> float:
        """Return over how many rows the fit ties one row to the next."""
        raise NotImplementedError

    def _regular_rows(self, X: Table) -> tuple[Table, Any] | None:
        """Return `X` in even steps of time, if the fit needs that; and its rows."""
        raise NotImplementedError

    def _finish_resample(self, fitted: Any) -> None:
        """Take from the fit to the record what resampled rows cannot tell."""
        raise NotImplementedError


def find_instance(estimator: Any, kind: type) -> Any:
    """Return the outermost layer that is of a class, or None."""
    return next((x for x in layers(estimator) if isinstance(x, kind)), None)
