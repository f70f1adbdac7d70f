"""Data to try, and reading a file."""

from skvario.datasets._danube import fetch_danube
from skvario.datasets._download import get_data_home
from skvario.datasets._load_table import load_table
from skvario.datasets._make_variogram import make_variogram

__all__ = ["fetch_danube", "get_data_home", "load_table", "make_variogram"]
