"""From a variogram and margins to probabilities and scenarios."""

from skvario.risk._joint_tail import JointTail

__all__ = ["JointTail"]
