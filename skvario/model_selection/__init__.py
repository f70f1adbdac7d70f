"""Choosing the threshold, the scale and the directions from the data."""

from skvario.model_selection._search import VVariogramCV

__all__ = ["VVariogramCV"]
