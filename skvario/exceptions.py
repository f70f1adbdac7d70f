"""Warnings and errors that a caller may want to catch or filter."""

__all__ = [
    "DataWarning",
    "DisconnectedGraphError",
    "DriftWarning",
    "ExtrapolationWarning",
    "FadingDependenceWarning",
    "MisfitWarning",
    "TooFewExceedancesError",
]


class DataWarning(UserWarning):
    """The data gave a result, but something about it calls for a look.

    See Also
    --------
    skvario.datasets.load_table : Takes codes for missing values.
    """


class DriftWarning(DataWarning):
    """A season or a trend changes the result, and a scaler would take it out.

    See Also
    --------
    skvario.preprocessing.ConditionalScaler : Takes out seasons and trends.
    """


class ExtrapolationWarning(UserWarning):
    """An answer lies so far beyond the record that it rests on the model alone.

    See Also
    --------
    skvario.risk.JointTail.probability_interval : How uncertain the answer is.
    """


class FadingDependenceWarning(UserWarning):
    """A fit promises more joint extremes than the top of its own sample holds.

    See Also
    --------
    skvario.risk.JointTail : Allows for asymptotic independence.
    """


class MisfitWarning(UserWarning):
    """The record that a fit was made from contradicts a margin, or an answer.

    The fault is the model's and not the data's, so it is no `DataWarning`.

    See Also
    --------
    skvario.inspection.backtest : Holds a fit against rows that it has not seen.
    """


class TooFewExceedancesError(ValueError):
    """Too few rows lie above the threshold to estimate from.

    See Also
    --------
    skvario.model_selection.VVariogramCV : Chooses a threshold from the data.
    """


class DisconnectedGraphError(ValueError, AttributeError):
    """A graph falls into parts, so no Hüsler–Reiss model belongs to it.

    It is an ``AttributeError`` too, so that ``hasattr(estimator, "model_")`` works.

    See Also
    --------
    skvario.graph.ExtremalTree : A graph that is always connected.
    """
