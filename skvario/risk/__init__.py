"""From a variogram and margins to probabilities and scenarios."""

from skvario.risk._intervals import level_interval
from skvario.risk._joint_tail import JointTail
from skvario.risk._scenarios import draw_scenarios
from skvario.risk._under import ConditionalRisk

__all__ = ["ConditionalRisk", "JointTail"]
