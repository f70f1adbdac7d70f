"""Choosing the threshold, the scale and the directions from the data."""

from skvario.model_selection._search import VVariogramCV
from skvario.model_selection._wrapper import WrapperMixin

__all__ = ["VVariogramCV"]
