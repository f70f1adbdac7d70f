"""Data to try."""

from skvario.datasets._make_variogram import make_variogram

__all__ = ["make_variogram"]
