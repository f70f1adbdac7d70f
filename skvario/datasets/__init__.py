"""Data to try, and `load_table`."""

from skvario._files import load_table
from skvario.datasets._danube import fetch_danube, get_data_home
from skvario.datasets._make_variogram import make_variogram

__all__ = ["fetch_danube", "get_data_home", "load_table", "make_variogram"]
