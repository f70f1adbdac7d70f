"""How far to trust a fit."""

from skvario.inspection._bootstrap import bootstrap
from skvario.inspection._threshold_path import threshold_path

__all__ = ["bootstrap", "threshold_path"]
