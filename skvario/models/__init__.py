"""Multivariate generalized Pareto distributions, on exponential margins."""

from skvario.models._base import ParetoModel
from skvario.models._dirichlet import Dirichlet
from skvario.models._generator import GeneratorModel
from skvario.models._husler_reiss import HuslerReiss
from skvario.models._logistic import Logistic

__all__ = ["Dirichlet", "GeneratorModel", "HuslerReiss", "Logistic", "ParetoModel"]
