"""From a variogram to a dependence graph."""

from skvario.graph._adjacency import to_adjacency, to_edges
from skvario.graph._completion import complete_variogram
from skvario.graph._eglatent import EGLatent
from skvario.graph._eglearn import EGLearn
from skvario.graph._emtp2 import EMTP2
from skvario.graph._tree import ExtremalTree

__all__ = ["EMTP2", "EGLatent", "EGLearn", "ExtremalTree", "complete_variogram"]
