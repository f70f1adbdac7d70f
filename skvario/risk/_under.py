"""A fit's answers for other conditions."""

from typing import Any

from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Names, Table
from skvario.risk._distribution import Model
from skvario.risk._questions import Questions


class ConditionalRisk(Questions):
    """What `JointTail.under` returns: the fit's questions, under chosen conditions.

    It keeps its answers if the estimator is fitted again.

    Attributes
    ----------
    conditions : dict
        The arguments of `under`.
    """

    def __init__(self, fit: Any, conditions: dict[str, Any]) -> None:
        self._fit, self.conditions = fit, conditions

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in self.conditions.items() if v is not None)
        return f"{self._fit!r}.under({', '.join(given)})"

    def _model(self) -> Model:
        with no_data_warnings():  # under has given them
            return self._fit._model(**self.conditions)

    def _variable_names(self) -> Names:
        return self._fit._variable_names()

    def _covariate_names(self) -> list[Any]:
        return self._fit._covariate_names()

    def _rows_now(self, X: Table) -> Floats:
        with no_data_warnings():
            return self._fit._rows_now(X, **self.conditions)

    def _compare(self, X: Table) -> Any:
        return self._fit._compare(X)
