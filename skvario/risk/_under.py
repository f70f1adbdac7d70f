"""A fit's answers for other conditions."""

from functools import cached_property
from typing import Any

from skvario._utils.messages import no_data_warnings
from skvario.risk._questions import Questions


class ConditionalRisk(Questions):
    """What `JointTail.under` returns: the fit's questions, under chosen conditions.

    It keeps its answers if the estimator is fitted again.

    Attributes
    ----------
    conditions : dict
        The arguments of `under`.
    joint_tail : JointTail
        The fit.

    See Also
    --------
    JointTail.under : Makes one.
    """

    def __init__(self, fit: Any, conditions: dict[str, Any]) -> None:
        self.joint_tail, self.conditions = fit, conditions
        # Today's volatility says nothing of another year, or of some months of all.
        timed = any(conditions.get(key) is not None for key in ("year", "months"))
        self._fit = fit._in_years() if timed else fit
        self.distribution_ = self._fit.distribution_.under(**conditions)

    def _source(self) -> tuple[Any, dict[str, Any]]:
        return self._fit, self.conditions

    def _in_years(self) -> Questions:
        return self if self._fit._in_years() is self._fit else self._long_run

    @cached_property
    def _long_run(self) -> "ConditionalRisk":
        with no_data_warnings():  # under has given them
            return ConditionalRisk(self._fit.long_run_, self.conditions)

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in self.conditions.items() if v is not None)
        return f"{self.joint_tail!r}.under({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return {"_fit": self.joint_tail, "conditions": self.conditions}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with no_data_warnings():  # under has given them
            ConditionalRisk.__init__(self, state["_fit"], state["conditions"])
