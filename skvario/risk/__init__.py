"""Joint risk in the data's units: probabilities, curves, scenarios and losses."""

from skvario.risk._base import rows_now, rows_to_judge
from skvario.risk._curve_questions import trace_bands
from skvario.risk._event_questions import record_losses
from skvario.risk._joint_tail import JointTail
from skvario.risk._questions import PlausibleRisk, risk_step
from skvario.risk._under import ConditionalRisk

__all__ = ["ConditionalRisk", "JointTail", "PlausibleRisk"]
