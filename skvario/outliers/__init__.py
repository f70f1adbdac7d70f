"""Readings that break the dependence."""

from skvario.outliers._detector import ExtremalOutlierDetector

__all__ = ["ExtremalOutlierDetector"]
